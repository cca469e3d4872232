"""Who may use the server: the Host, Origin and token checks."""

import hashlib
import hmac
import ipaddress
import re
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Receive, Scope, Send

from sega.core.errors import SegaError
from sega_backend.api.reply import Reply
from sega_worker.settings import Settings

API = "/api/v1"
COOKIE = "sega_session"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def listed_names(settings: Settings) -> set[str]:
    return {_host_name(host) or host for host in settings.listed_hosts}


def public_address(settings: Settings, connection: HTTPConnection) -> str:
    """The scheme, name and port that the client used, which a proxy hides. Use it only in that client's own answer."""
    headers = connection.headers
    page = "/".join(headers.get("origin", headers.get("referer", "")).split("/")[:3])
    if _is_own_origin(settings, headers, page):
        return page
    scheme = "https" if _forwarded(headers, "proto") == "https" else connection.url.scheme
    return f"{scheme}://{_forwarded(headers, 'host') or connection.url.netloc}"


def session_value(token: str) -> str:
    """What the cookie holds in place of the token. Changing the token ends every session."""
    return hmac.new(token.encode(errors="replace"), b"session", hashlib.sha256).hexdigest()


def token_matches(settings: Settings, given: str) -> bool:
    return _session_matches(settings, session_value(given))


def is_authenticated(settings: Settings, connection: HTTPConnection) -> bool:
    scheme, _, bearer = connection.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return token_matches(settings, bearer.strip())
    return _session_matches(settings, connection.cookies.get(COOKIE, ""))


class Gate:
    """Refuses a request before its body is read."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        reply = Reply(scope, receive, send)
        if refusal := self._refusal(HTTPConnection(scope)):
            await reply.refuse(refusal)
        else:
            await reply.run(self._app)

    def _refusal(self, connection: HTTPConnection) -> SegaError | None:
        path = connection.scope["path"]
        if not self._knows_host(_host_name(connection.headers.get("host", ""))):
            message = "The server does not answer to this host name. Use 127.0.0.1, or list it in SEGA_ALLOWED_HOSTS."
            return SegaError("bad_host", message)
        if not path.startswith(API):
            return None
        if self._from_another_site(connection.headers):
            return SegaError("bad_origin", "Another site may not use this server. Open SEGA's own page.")
        if path != f"{API}/session" and not is_authenticated(self._settings, connection):
            return SegaError(
                "token_required", "This server needs its access token: send 'Authorization: Bearer TOKEN'."
            )
        return None

    def _knows_host(self, name: str) -> bool:
        """A site can point its own name at this machine, but gains nothing by it where a token is needed."""
        listed = listed_names(self._settings)
        return is_loopback(name) or name in listed or (self._settings.token is not None and not listed)

    def _from_another_site(self, headers: Headers) -> bool:
        if headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
            return True
        return "origin" in headers and not _is_own_origin(self._settings, headers, headers["origin"])


def _is_own_origin(settings: Settings, headers: Headers, origin: str) -> bool:
    """The port counts: another program on this machine is another site."""
    scheme, _, authority = origin.lower().partition("://")
    if scheme != "https" and (scheme != "http" or _forwarded(headers, "proto") == "https"):
        return False
    name, host = _host_name(authority), headers.get("host", "").lower()
    if name in listed_names(settings) and headers.get("sec-fetch-site") == "same-origin":
        return True  # the browser has compared the ports, whatever a proxy made of them
    # A proxy may rewrite Host, so listed hosts pass too. A bare name means the usual port, unless Host knows better.
    listed = [entry for entry in settings.listed_hosts if entry != _host_name(host)]
    usual_port = ":443" if scheme == "https" else ":80"
    own = {entry.removesuffix(usual_port) for entry in (host, _forwarded(headers, "host"), *listed) if entry}
    return authority.removesuffix(usual_port) in own


def _forwarded(headers: Headers, key: str) -> str:
    """What the outermost proxy says of the `proto` or the `host`. Another site's page cannot set these headers."""
    standard = re.search(rf'\b{key}="?([^";, ]+)', headers.get("forwarded", "").lower())
    return standard[1] if standard else headers.get(f"x-forwarded-{key}", "").partition(",")[0].strip().lower()


def _session_matches(settings: Settings, given: str) -> bool:
    if settings.token is None:
        return True
    return hmac.compare_digest(given.encode(), session_value(settings.token.get_secret_value()).encode())


def _host_name(authority: str) -> str:
    try:
        return urlsplit(f"//{authority}").hostname or ""
    except ValueError:
        return ""
