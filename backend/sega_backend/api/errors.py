"""Every error has one shape: `{"error": {"code", "message", "field"}}`."""

import errno
import json
import logging
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from sqlalchemy.exc import OperationalError, TimeoutError
from starlette.exceptions import HTTPException
from starlette.middleware.body_limit import MAX_BODY_SIZE_SCOPE_KEY

from sega.core.errors import SegaError

# Any other code is a problem with the data or the request.
STATUS = {
    "unreadable_request": 400,
    "bad_host": 400,
    "token_required": 401,
    "bad_origin": 403,
    "not_found": 404,
    "method_not_allowed": 405,
    "dataset_in_use": 409,
    "dataset_missing": 409,
    "no_result": 409,
    "request_too_large": 413,
    "internal_error": 500,
    "service_unavailable": 503,
    "disk_full": 507,
}
MEANINGS = {
    400: "The request cannot be read, or names another host.",
    401: "The access token is missing or wrong.",
    403: "The request came from another site.",
    404: "There is no such thing.",
    409: "The request does not suit the thing's present state.",
    413: "The request is too large.",
    422: "The data or the request has a problem, which the message explains.",
    503: "The database, the broker or the storage is away, or the server is busy.",
    507: "The server's disk is full.",
}
_DISK_FULL = SegaError("disk_full", "The server's disk is full, so nothing was stored. Free some space and try again.")

log = logging.getLogger(__name__)


class Problem(BaseModel):
    code: str = Field(examples=["unknown_column"])
    message: str = Field(description="The cause and the remedy.", examples=["The data has no column 'prize'."])
    field: str | None = Field(description="The key, option or request field to change.", examples=["formula"])


class ErrorAnswer(BaseModel):
    error: Problem


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can end with these statuses."""
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/ErrorAnswer"}}}
    return {status: {"description": MEANINGS[status], "content": content} for status in statuses}


def error_response(error: SegaError, headers: Mapping[str, str] | None = None) -> Response:
    status = STATUS.get(error.code, 422)
    # `json` escapes what UTF-8 cannot hold, such as a lone surrogate echoed from the request.
    body = json.dumps({"error": {"code": error.code, "message": error.message, "field": error.field}})
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else headers
    return Response(body, status, headers, "application/json")


def too_large(limit: int) -> SegaError:
    message = f"The request is larger than the limit of {limit / 2**20:,.0f} MiB."
    return SegaError("request_too_large", f"{message} For a data file, compress it, use Parquet, or drop columns.")


def handle_errors(app: FastAPI) -> None:
    async def handle(request: Request, error: Exception) -> Response:
        return error_response(_translate(request, error), getattr(error, "headers", None))

    expected = (SegaError, RequestValidationError, HTTPException, OSError, MemoryError, OperationalError, TimeoutError)
    for kind in (*expected, Exception):
        app.add_exception_handler(kind, handle)


def _translate(request: Request, error: BaseException) -> SegaError:
    if isinstance(error, SegaError):
        return error
    if isinstance(error, RequestValidationError):
        return _from_validation(request, error.errors()[0])
    if isinstance(error, HTTPException):
        # FastAPI reports a disk that fills while an upload is spooled as a body that cannot be parsed.
        return _DISK_FULL if _is_disk_full(error.__cause__) else _from_http(request, error)
    if _is_disk_full(error):
        return _DISK_FULL
    if isinstance(error, MemoryError):
        return SegaError("out_of_memory", "The server has too little memory for this. Use fewer rows or columns.")
    if isinstance(error, OSError | OperationalError | TimeoutError):
        log.warning("%s %r failed: %s", request.method, request.url.path, error)
        return SegaError("service_unavailable", "The server cannot use its database or storage. Try again shortly.")
    return SegaError("internal_error", "SEGA met a fault of its own. Please report it, with the server's log.")


def _is_disk_full(error: BaseException | None) -> bool:
    if isinstance(error, OSError):
        # polars gives the system's error only as text.
        full = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        return error.errno in full or any(f"(os error {number})" in str(error) for number in full)
    return isinstance(error, OperationalError) and "disk is full" in str(error.orig)


def _from_http(request: Request, error: HTTPException) -> SegaError:
    if error.status_code == 404:
        return SegaError("not_found", "There is nothing at this address. /docs lists the routes.")
    if error.status_code == 405:
        return SegaError("method_not_allowed", f"This address does not take {request.method}. /docs lists the routes.")
    if error.status_code == 413:
        return too_large(request.scope[MAX_BODY_SIZE_SCOPE_KEY])
    cause = str(error.detail).rstrip(".")
    return SegaError("unreadable_request", f"The request cannot be read: {cause}. Send it again.")


def _from_validation(request: Request, fault: Mapping[str, Any]) -> SegaError:
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, SegaError):
        return cause
    field = next((part for part in fault["loc"][1:] if isinstance(part, str)), None)
    if field is None:
        message = "The request's body must be a JSON object, sent with Content-Type: application/json."
        return SegaError("bad_request", message)
    if fault["type"] == "missing":
        return SegaError("bad_request", f"The request needs '{field}'. /docs describes it.", field)
    if fault["type"] == "extra_forbidden":
        nearest = get_close_matches(field, _body_keys(request), n=1, cutoff=0)
        hint = f", or use the nearest valid key, '{nearest[0]}'" if nearest else ""
        return SegaError("unknown_key", f"The request has no key '{field}'. Remove it{hint}.", field)
    return SegaError("bad_request", f"'{field}' cannot be {fault['input']!r:.60}. {fault['msg']}.", field)


def _body_keys(request: Request) -> list[str]:
    body = getattr(request.scope.get("route"), "body_field", None)
    return sorted(getattr(body.field_info.annotation, "model_fields", ())) if body else []
