"""What holds for every answer, whoever wrote it: the headers that confine the page, and errors in one shape."""

from asyncio import CancelledError

from anyio import BrokenResourceError
from starlette.datastructures import MutableHeaders
from starlette.middleware.body_limit import MAX_BODY_SIZE_SCOPE_KEY
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sega.core.errors import SegaError
from sega_backend.api.errors import error_response, too_large

SECURITY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'; object-src 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class Reply:
    """The answer to one request."""

    def __init__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._scope = scope
        self._receive = receive
        self._send = send
        self._started = False
        self._refused = False

    async def run(self, app: ASGIApp) -> None:
        try:
            await app(self._scope, self._receive, self._relay)
        except* BrokenResourceError:
            pass  # a viewer left in the middle of an event stream, which FastAPI would log as a fault
        except* CancelledError:
            if not self._started:
                await self.refuse(SegaError("service_unavailable", "The server is stopping. Try again later."))

    async def refuse(self, error: SegaError) -> None:
        self._refused = True
        await error_response(error)(self._scope, self._receive, self._send_secured)

    async def _relay(self, message: Message) -> None:
        if message.get("status") == 413:  # Starlette's size limit answers in plain text
            await self.refuse(too_large(self._scope[MAX_BODY_SIZE_SCOPE_KEY]))
        elif not self._refused:
            await self._send_secured(message)

    async def _send_secured(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            self._started = True
            headers = MutableHeaders(scope=message)
            for name, value in SECURITY_HEADERS.items():
                headers.setdefault(name, value)
        await self._send(message)
