"""The page, the API's own page, and the scripts that both need. Nothing comes from another site."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, FastAPI
from fastapi.responses import FileResponse, Response
from fastapi.staticfiles import StaticFiles

_VIEWS = ("/", "/datasets", "/datasets/{dataset_id}", "/fits", "/fits/{fit_id}", "/compare")
_API_PAGE = Path(__file__).parents[1] / "docs"
_VENDOR_HEADERS = {"Cache-Control": "max-age=3600"}
# Asks Chromium to compile the whole script on a background thread, and not piece by piece on the page's own.
_COMPILE_HINT = b"//# allFunctionsCalledOnLoad\n"


def add_pages(app: FastAPI) -> None:
    static = _package_folder("sega_frontend") / "static"
    swagger = _package_folder("fastapi_swagger") / "resources"
    files = dict.fromkeys(_VIEWS, static / "index.html") | {
        "/vendor/swagger-ui-bundle.js": swagger / "swagger-ui-bundle.js",
        "/vendor/swagger-ui.css": swagger / "swagger-ui.css",
        "/docs": _API_PAGE / "index.html",
        "/docs/start.js": _API_PAGE / "start.js",
    }
    router = APIRouter(include_in_schema=False)
    for address, path in files.items():
        _add_file(router, address, path)
    router.add_api_route("/vendor/plotly.min.js", _send_plotly, methods=["GET", "HEAD"])
    app.include_router(router)
    app.mount("/static", StaticFiles(directory=static))


def _add_file(router: APIRouter, address: str, path: Path) -> None:
    headers = _VENDOR_HEADERS if address.startswith("/vendor/") else None

    @router.api_route(address, methods=["GET", "HEAD"])
    async def send_file() -> FileResponse:
        return FileResponse(path, headers=headers)


def _send_plotly() -> Response:
    script = (_package_folder("plotly") / "package_data" / "plotly.min.js").read_bytes()
    return Response(_COMPILE_HINT + script, media_type="text/javascript", headers=_VENDOR_HEADERS)


def _package_folder(name: str) -> Path:
    """Where a package lies, without importing it."""
    found = find_spec(name)
    if found is None or found.origin is None:
        raise ModuleNotFoundError(name)
    return Path(found.origin).parent
