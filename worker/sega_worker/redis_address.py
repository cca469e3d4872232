"""SEGA_REDIS_URL, read once and written out for redis-py and for Celery, which would each read it their own way."""

import ssl
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

from redis.connection import parse_url

from sega.core.errors import SegaError
from sega_worker.settings import Settings

# Failing at once is best: every caller has a way to go on without Redis.
_TIMEOUTS = {"socket_connect_timeout": 2, "socket_timeout": 5}
_SHORTEST_TIMEOUT = 2  # readers block for a second at a time
_TUNING = (*_TIMEOUTS, "socket_keepalive", "health_check_interval", "retry_on_timeout", "client_name")
_TLS = ("ssl_cert_reqs", "ssl_ca_certs", "ssl_certfile", "ssl_keyfile", "ssl_check_hostname")
# These describe a client and not the server, and SEGA's code depends on its own choice of them.
_PASSED_OVER = ("protocol", "decode_responses", "max_connections", "connection_class")

CLIENT_OPTIONS: dict[str, Any] = {"decode_responses": True, "retry": None, "protocol": 2, **_TIMEOUTS}


@dataclass(frozen=True, repr=False)
class RedisAddress:
    scheme: str
    place: str  # the credentials, and the host and port or the socket's path
    database: int
    tuning: dict[str, Any]
    tls: dict[str, Any]

    def client(self) -> dict[str, Any]:
        """The arguments of `Redis.from_url`."""
        return {"url": f"{self.scheme}://{self.place}?db={self.database}", **CLIENT_OPTIONS, **self.tuning, **self.tls}

    def celery(self) -> dict[str, Any]:
        if self.scheme == "unix":
            url = f"redis+socket://{self.place}?virtual_host={self.database}"
        else:
            url = f"{self.scheme}://{self.place}/{self.database}"
        return {
            "broker_url": url,
            "broker_use_ssl": self.tls or None,
            "broker_transport_options": {"max_retries": 0, **self.tuning},
            "result_backend": f"{url}{'&' if '?' in url else '?'}{urlencode(self.tuning)}",
            "redis_backend_use_ssl": self.tls or None,
        }


def redis_address(settings: Settings) -> RedisAddress:
    if settings.redis_url is None:
        message = "No broker is set. Set SEGA_REDIS_URL to the Redis that the server uses, as in redis://host:6379/0."
        raise SegaError("bad_setting", message, "redis_url")
    try:
        return _read(settings.redis_url)
    except SegaError:
        raise
    except (ValueError, KeyError):
        raise _invalid("Write it as redis://:password@host:6379/0, and check the values of any options.") from None


def _read(url: str) -> RedisAddress:
    parts = urlsplit(url)
    given = {key: value for key, value in parse_url(url).items() if key not in _PASSED_OVER}
    user, password = (quote(given.pop(key, ""), safe="") for key in ("username", "password"))
    place = f"{user}:{password}@" if user or password else ""
    if parts.scheme == "unix":
        place += quote(given.pop("path"))
        given.pop("socket_keepalive", None)
    else:
        host = given.pop("host", "localhost")
        place += f"{f'[{host}]' if ':' in host else host}:{int(given.pop('port', 6379))}"
        int(parts.path.strip("/") or 0)  # redis-py would take a mistyped number for 0
    database = int(given.pop("virtual_host", given.pop("db", 0)))  # Celery's word for it, and redis-py's

    known = _TUNING + _TLS * (parts.scheme == "rediss")
    for key in sorted(given.keys() - known):
        if key in _TLS:
            raise _invalid(f"The option '{key}' needs TLS: begin the URL with rediss://.")
        raise _invalid(f"Remove the option '{key}'. It takes db, {', '.join(known)}.")
    tuning = {key: given[key] for key in _TUNING if key in given}
    tuning |= {key: max(given.get(key, usual), _SHORTEST_TIMEOUT) for key, usual in _TIMEOUTS.items()}
    tls = {key: given[key] for key in _TLS if key in given}
    if parts.scheme == "rediss":
        mode = tls.get("ssl_cert_reqs", "required").upper().removeprefix("CERT_")
        tls["ssl_cert_reqs"] = ssl.VerifyMode[f"CERT_{mode}"]
        tls.setdefault("ssl_check_hostname", mode != "NONE")
    return RedisAddress(parts.scheme, place, database, tuning, tls)


def _invalid(remedy: str) -> SegaError:
    return SegaError("bad_setting", f"SEGA_REDIS_URL is not valid. {remedy}", "redis_url")
