"""Keeps other web sites out, which could otherwise use a browser on the box or its network to reach it."""

import re
import socket
from ipaddress import ip_address

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException

from config.fields import is_loopback
from config.tables.http import Http

_AUTHORITY = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::[0-9]{1,5})?")
_PROXY_MARKS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")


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
