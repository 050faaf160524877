"""Sends events by SMTP. Those that wait together share one message."""

import logging
import smtplib
import socket
from collections.abc import Sequence
from contextlib import closing, suppress
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate

from calc.core.errors import BadInput, Failure
from config.tls import client_context
from gasledger.alerts.destination import PATIENCE, unreached
from gasledger.alerts.outbox import headline
from gasledger.installation.alerts_table import Email
from gasledger.ledger.interface import Row
from gasledger.runtime.safe_text import printable

log = logging.getLogger(__name__)


class Mailer:
    AT_ONCE = 100

    def __init__(self, settings: Email) -> None:
        self._settings, self._context = settings, client_context(settings.ca, where="ca")
        self._password = settings.password.reveal() if settings.password else ""
        if not f"{settings.username}{self._password}".isascii():
            raise BadInput("the login must be in ASCII: change `username` or `password`")

    def send(self, events: Sequence[Row]) -> None:
        settings = self._settings
        try:
            with closing(self._connect()) as server:
                if settings.security == "starttls":
                    server.starttls(context=self._context)
                if settings.username:
                    server.login(settings.username, self._password)
                for address, (code, _) in server.send_message(self._message(events)).items():
                    log.warning(
                        "alerts.email: the server refused %s (%d), and took the others", address, code
                    )
                with suppress(OSError):  # it has the message, which must not be sent again
                    server.quit()
        except smtplib.SMTPAuthenticationError:
            raise Failure("it refused the login: check `username` and `password`") from None
        except smtplib.SMTPRecipientsRefused:
            raise Failure("it refused every recipient: check `to`, and whether it wants a login") from None
        except smtplib.SMTPException as error:
            raise Failure(
                f"it did not take the mail ({error}): check `port`, `security` and `from`"
            ) from None
        except (OSError, UnicodeError) as error:
            raise unreached(error) from None

    def _connect(self) -> smtplib.SMTP:
        host, port, own_name = self._settings.host, self._settings.port_in_use, socket.gethostname()
        if self._settings.security == "tls":
            return smtplib.SMTP_SSL(host, port, own_name, timeout=PATIENCE, context=self._context)
        return smtplib.SMTP(host, port, own_name, timeout=PATIENCE)

    def _message(self, events: Sequence[Row]) -> EmailMessage:
        first, message = events[0], EmailMessage(SMTP.clone(cte_type="7bit"))
        more = f", and {len(events) - 1} more" if events[1:] else ""
        message["Subject"] = _header_text(f"{first['plant'][:100]}: {headline(first)[:200]}{more}")
        message["From"], message["To"] = self._settings.sender, ", ".join(self._settings.to)
        message["Date"] = formatdate(localtime=True)
        message["Message-ID"] = f"<{first['id']}.{len(events)}@{self._settings.sender.partition('@')[2]}>"
        message["Auto-Submitted"] = "auto-generated"
        message.set_content("\n".join(f"{each['time']}\n{printable(each['text'])}\n" for each in events))
        return message


def _header_text(text: str) -> str:
    """The library would decode =?…?=, and a line break could hide in it."""
    return printable(" ".join(text.split())).replace("=?", "= ?")
