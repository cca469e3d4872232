"""The app factory."""

import asyncio
from collections.abc import Callable
from typing import Any

from fastapi import Depends, FastAPI
from fastapi.security import HTTPBearer
from redis.asyncio import Redis
from starlette.types import ASGIApp

from sega.core.version import __version__
from sega_backend.api.access import API, Gate
from sega_backend.api.analysing import Analyses
from sega_backend.api.errors import documented, handle_errors
from sega_backend.api.routes import analyses, datasets, events, examples, fits, models, outputs, page, session, tables
from sega_worker.redis_address import redis_address
from sega_worker.services import Services

MAX_JSON_BYTES = 2**20
MAX_VIEWERS = 1000
TABLES_AT_ONCE = 3

_DESCRIPTION = """\
Upload a data set, fit a multinomial probit or Tobit model, follow the fit live, and derive effects and tests from it.

Every error is `{"error": {"code", "message", "field"}}`. Lists take `limit` and `offset`. A server that has an access
token needs it as `Authorization: Bearer TOKEN`.
"""


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """FastAPI describes an event stream with a keyword from OpenAPI 3.2, which is not valid in 3.1."""
        document = super().openapi()
        answer = document["paths"][API + "/fits/{fit_id}/events"]["get"]["responses"]["200"]
        content = answer["content"]["text/event-stream"]
        if "itemSchema" in content:
            content.update(schema=content.pop("itemSchema"), example=events.EXAMPLE)
        return document


def create_app(services: Services, stopping: Callable[[], bool]) -> ASGIApp:
    """`stopping` tells open event streams and analyses to end, so that they do not hold up a shutdown."""
    settings = services.settings
    app = _App(
        title="SEGA",
        version=__version__,
        description=_DESCRIPTION,
        license_info={"name": "MIT", "identifier": "MIT"},
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        max_body_size=MAX_JSON_BYTES,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.services = services
    app.state.stopping = stopping
    app.state.table_turns = asyncio.Semaphore(TABLES_AT_ONCE)
    app.state.analyses = Analyses(settings, stopping)
    app.state.event_redis = Redis.from_url(**redis_address(settings).client(), max_connections=MAX_VIEWERS)
    handle_errors(app)

    bearer = Depends(HTTPBearer(auto_error=False, description="Needed only where the server sets SEGA_TOKEN."))
    guarded = (
        examples.router,
        models.router,
        datasets.upload_router(settings),
        datasets.router,
        fits.router,
        events.router,
    )
    for router in (*guarded, analyses.router, outputs.router, tables.router):
        app.include_router(
            router, prefix=API, dependencies=[bearer], responses=documented(400, 401, 403, 413, 422, 503)
        )
    app.include_router(session.router, prefix=API, responses=documented(400, 403, 413, 422))
    app.include_router(session.health_router)
    page.add_pages(app)
    return Gate(app, settings)
