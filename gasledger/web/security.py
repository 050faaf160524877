"""What every request passes before a route sees it, or a byte of its body is read.

That includes its host and origin: another web site could otherwise reach the box through a browser.
"""

import asyncio
import logging
import re
import socket
import time
from ipaddress import ip_address

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from calc.core.errors import Failure
from config.fields import is_loopback
from config.tables.http import Http
from gasledger.web.errors import refusal
from gasledger.web.tokens import Role, Token, Tokens

_AUTHORITY = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::[0-9]{1,5})?")
_PROXY_MARKS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")

log = logging.getLogger(__name__)

MOST_UPLOADED, MOST_POSTED = 200_000_000, 1_000_000  # bytes
FREE_FAILURES = 10
FAILURE_DELAY = 1.0  # s
_FAILURES_FORGOTTEN = 300  # s after the last
_ADDRESSES_REMEMBERED = 1000
_BODY_PATIENCE = 60  # s, for its next piece

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; script-src 'self'; style-src 'self'; img-src 'self' data:; object-src 'none'; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_CHALLENGE = {"WWW-Authenticate": "Bearer"}


class Hosts:
    def __init__(self, http: Http) -> None:
        self._on_loopback, self._declared = http.listen.is_loopback, set(http.hosts)
        own = socket.gethostname().lower()
        self._names = self._declared | (
            set() if self._on_loopback else {own, f"{own}.local", http.listen.host.lower()}
        )

    def refuse_foreign(self, headers: Headers, *, may_be_linked: bool) -> None:
        host = headers.get("host", "").lower()
        if not self._is_ours(_name(host)):
            raise HTTPException(
                400, f"this box is not known as {host[:100]!r}: add that name to [http] hosts"
            )
        if may_be_linked and headers.get("sec-fetch-mode") == "navigate":
            return
        origin = headers.get("origin", f"http://{host}").lower().partition("://")[2]
        # A proxy may put its own Host in place of the one that the browser sent.
        is_own = origin == host or (_name(origin) in self._declared and _name(origin) != _name(host))
        if not is_own or headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            raise HTTPException(403, "a request from another site is refused: use the box's own page")

    def is_local(self, headers: Headers) -> bool:
        """What a proxy passes on arrives on loopback too, and is no more local for that."""
        proxied = any(mark in headers for mark in _PROXY_MARKS)
        return self._on_loopback and is_loopback(_name(headers["host"].lower())) and not proxied

    def _is_ours(self, name: str) -> bool:
        # A stranger can point a name of theirs at the box, but not a numeric address.
        return is_loopback(name) or name in self._names or (not self._on_loopback and _is_numeric(name))


def _name(authority: str) -> str:
    match = _AUTHORITY.fullmatch(authority)
    return (match[1] or match[2]).rstrip(".") if match else ""


def _is_numeric(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True


class Guard:
    """It leaves the request's token, or None, in `request.state.token`."""

    def __init__(self, app: ASGIApp, http: Http, tokens: Tokens) -> None:
        self._app, self._hosts, self._tokens = app, Hosts(http), tokens
        self._failures: dict[str, tuple[int, float]] = {}  # by address: how many, and when the last was

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_secured(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            scope["state"] = {"token": await self._admit(scope)}
            receive = _limited(scope, receive)
        except HTTPException as error:
            await refusal(error)(scope, receive, send_secured)
        else:
            await self._app(scope, receive, send_secured)

    async def _admit(self, scope: Scope) -> Token | None:
        headers, writes = Headers(scope=scope), scope["method"] not in ("GET", "HEAD")
        # The page's own files hold nothing of the plant, and must load so that it can ask for a token.
        is_static = not writes and not scope["path"].startswith(("/api", "/metrics"))
        self._hosts.refuse_foreign(headers, may_be_linked=is_static)
        if is_static:
            return None
        if "authorization" in headers:
            token = await self._token(headers["authorization"], (scope.get("client") or ("",))[0])
            if writes and token.role != Role.OPERATOR:
                raise HTTPException(403, "this is a viewer's token, and a write needs an operator's")
            return token
        if writes or not self._hosts.is_local(headers):
            work, role = ("a write", " --role operator") if writes else ("reading from another machine", "")
            cure = f"make one on the box with `gasledger token create PLANT NAME{role}`"
            raise HTTPException(401, f"{work} needs a token: {cure}", _CHALLENGE)
        return None

    async def _token(self, authorization: str, address: str) -> Token:
        """The token is looked at first, so that a neighbour's failures never lock out a good one."""
        scheme, _, secret = authorization.partition(" ")
        try:
            if scheme.lower() == "bearer" and (token := self._tokens.find(secret.strip())):
                return token
        except Failure as error:
            log.error("cannot check a token: %s", error)
            raise HTTPException(503, "the tokens cannot be read: see the daemon's log") from error
        if self._count_failure(address) <= FREE_FAILURES:
            wrong = (
                "the token is not known, or was revoked: send a valid one as `Authorization: Bearer TOKEN`"
            )
            raise HTTPException(401, wrong, _CHALLENGE)
        await asyncio.sleep(FAILURE_DELAY)
        wrong = "too many wrong tokens came from this address, and so is this one: use a valid one"
        raise HTTPException(429, wrong, {"Retry-After": "60"})

    def _count_failure(self, address: str) -> int:
        now = time.monotonic()
        count, last = self._failures.pop(address, (0, now))
        count = count + 1 if now - last < _FAILURES_FORGOTTEN else 1
        self._failures[address] = count, now
        if len(self._failures) > _ADDRESSES_REMEMBERED:
            del self._failures[next(iter(self._failures))]
        if count == FREE_FAILURES + 1:
            log.warning("http: %s keeps sending wrong tokens, and is slowed down", address)
        return count


def _limited(scope: Scope, receive: Receive) -> Receive:
    """Refuses by the declared length at once, and a chunked body as soon as it passes the limit."""
    if scope["path"] == "/api/import":
        room, what, cure = MOST_UPLOADED, "an upload", "split the file, or use `gasledger import` on the box"
    else:
        room, what, cure = MOST_POSTED, "a request", "send less at a time, or upload a file to /api/import"
    too_large = HTTPException(413, f"{what} may be {room / 1e6:g} MB at most: {cure}")
    if int(Headers(scope=scope).get("content-length", 0)) > room:
        raise too_large
    complete = False

    async def receive_within_limit() -> Message:
        nonlocal room, complete
        try:
            async with asyncio.timeout(None if complete else _BODY_PATIENCE):
                message = await receive()
        except TimeoutError:
            raise HTTPException(408, "the request stopped arriving: send it again") from None
        complete, room = not message.get("more_body"), room - len(message.get("body", b""))
        if room < 0:
            raise too_large
        return message

    return receive_within_limit
