"""Decides who may see and who may act, before a request reaches the app."""

import ipaddress
import socket
from collections.abc import Sequence

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tomolab.lab._bus import CONTROL, ServiceKeys

MAX_BODY_BYTES = 2_000_000
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class Guard:
    def __init__(self, app: ASGIApp, keys: ServiceKeys | None, host_names: Sequence[str]) -> None:
        self._app = app
        self._keys = keys
        self._names = {"localhost", *(name.lower() for name in host_names)}
        if keys:
            self._names.add(socket.gethostname().lower())
        self._refused = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers = Headers(scope=scope)
        token = headers.get("authorization", "").removeprefix("Bearer ")
        role = self._keys.role_of_token(token) if self._keys else CONTROL
        if refusal := self._refusal(scope["method"], scope["path"], headers, role):
            self._refused += 1
            status, why = refusal
            await JSONResponse({"detail": why}, status)(scope, receive, send_with_headers)
        else:
            state = {"role": role, "refused": self._refused}
            await self._app({**scope, "state": state}, receive, send_with_headers)

    def _refusal(self, method: str, path: str, headers: Headers, role: str | None) -> tuple[int, str] | None:
        """The HTTP status and the reason, if the request is refused."""
        host = headers.get("host", "")
        if not self._is_ours(host.rpartition(":")[0] if ":" in host else host):
            return 400, "This monitor isn't known by that host name. Start the service with --host-name NAME."
        if not path.startswith("/api/") and method in ("GET", "HEAD"):
            return None  # The page itself holds no data.
        from_elsewhere = headers.get("origin") not in (None, f"http://{host}", f"https://{host}")
        if from_elsewhere or headers.get("sec-fetch-site") in ("cross-site", "same-site"):
            return 403, "Requests from other web pages are refused."
        if role is None:
            return 401, "This monitor needs a token."
        if method in ("GET", "HEAD"):
            return None
        if role != CONTROL:
            return 403, "This token is for viewing only."
        if not headers.get("content-type", "").startswith("application/json"):
            return 415, "Send JSON."
        length = headers.get("content-length", "")
        if not length.isdecimal() or int(length) > MAX_BODY_BYTES:
            return 413, f"A request must state its length, and is limited to {MAX_BODY_BYTES:,} bytes."
        return None

    def _is_ours(self, name: str) -> bool:
        """Another page can point a name of its own at this machine, but it can't pose as a bare address."""
        try:
            return ipaddress.ip_address(name).is_loopback or self._keys is not None
        except ValueError:
            return name.lower() in self._names
