"""Health, and signing in with the access token."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field
from redis import RedisError
from sqlalchemy.exc import SQLAlchemyError

from sega.core import limits
from sega.core.errors import SegaError
from sega.core.version import __version__
from sega_backend.api.access import COOKIE, is_authenticated, public_address, session_value, token_matches
from sega_backend.api.dependencies import Service
from sega_backend.api.errors import ErrorAnswer, documented
from sega_backend.api.routes.datasets import upload_limit
from sega_backend.api.shapes import example
from sega_worker.services import Services

health_router = APIRouter(tags=["server"])
router = APIRouter(prefix="/session", tags=["server"])

_SESSION_SECONDS = 365 * 24 * 3600


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class SignIn(BaseModel):
    model_config = example({"token": "the value of SEGA_TOKEN"})

    token: str


class Session(BaseModel):
    version: str = Field(examples=[__version__])
    token_required: bool
    authenticated: bool
    limits: dict[str, int] = Field(examples=[limits.as_dict()])


@health_router.get("/healthz", responses=documented(400) | {503: {"model": ErrorAnswer}})
def check_health(services: Service) -> Health:
    """200 once a fit can be accepted: the database and the broker answer. Needs no token."""
    try:
        services.jobs.state("")
        services.redis.ping()
    except (RedisError, SQLAlchemyError) as error:
        part = "broker" if isinstance(error, RedisError) else "database"
        raise SegaError("service_unavailable", f"The {part} does not answer. Check that it runs.") from None
    return Health()


@router.get("")
def get_session(services: Service, request: Request) -> Session:
    """The version, the limits, and whether a token is needed. Needs no token."""
    return _session(services, is_authenticated(services.settings, request))


@router.post("", responses=documented(401))
def sign_in(services: Service, request: Request, response: Response, given: SignIn) -> Session:
    """Exchange the access token for a cookie, as the page does. Programs send the token in a header instead."""
    if not token_matches(services.settings, given.token):
        raise SegaError("token_required", "That is not this server's access token. Ask whoever runs it.", "token")
    if services.settings.token is not None:
        secure = public_address(services.settings, request).startswith("https:")
        value = session_value(given.token)
        response.set_cookie(COOKIE, value, _SESSION_SECONDS, httponly=True, samesite="strict", secure=secure)
    return _session(services, authenticated=True)


def _session(services: Services, authenticated: bool) -> Session:
    return Session(
        version=__version__,
        token_required=services.settings.token is not None,
        authenticated=authenticated,
        limits=limits.as_dict() | {"max_upload_bytes": upload_limit(services.settings)},
    )
