"""Posts each event as JSON."""

import json
import urllib.error
import urllib.request
from collections.abc import Sequence
from http.client import HTTPException

from calc.core.errors import BadInput, Failure
from config.tls import client_context
from gasledger.alerts.destination import PATIENCE, unreached
from gasledger.installation.alerts_table import Webhook, check_url
from gasledger.ledger.interface import Row

# Chat services read `text` as markup, in which <…> is a link or calls everyone.
_INERT = str.maketrans("<>", "‹›")  # noqa: RUF001


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Following one would drop the body, and hand the secret to another host."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


class Poster:
    AT_ONCE = 1

    def __init__(self, settings: Webhook) -> None:
        try:
            self._url = settings.url if isinstance(settings.url, str) else check_url(settings.url.reveal())
        except ValueError as error:
            raise BadInput(f"url: {error}") from None
        self._headers = {"Content-Type": "application/json", "User-Agent": "gasledger"}
        if settings.authorization:
            self._headers["Authorization"] = secret = settings.authorization.reveal()
            if not (secret.isascii() and secret.isprintable()):
                raise BadInput('authorization: the secret must be one line of ASCII, such as "Bearer abc"')
        secure = urllib.request.HTTPSHandler(context=client_context(settings.ca, where="ca"))
        self._opener = urllib.request.build_opener(_NoRedirects, secure)

    def send(self, events: Sequence[Row]) -> None:
        (event,) = events
        body = json.dumps(event | {"text": event["text"].translate(_INERT)}).encode()
        request = urllib.request.Request(self._url, body, self._headers | {"Idempotency-Key": event["id"]})
        try:
            self._opener.open(request, timeout=PATIENCE).close()
        except urllib.error.HTTPError as error:
            error.close()
            raise Failure(f"it answered with status {error.code}: check `url` and `authorization`") from None
        except (OSError, UnicodeError) as error:
            raise unreached(error.reason if isinstance(error, urllib.error.URLError) else error) from None
        except HTTPException:
            raise Failure("its answer is not HTTP: check `url`") from None
