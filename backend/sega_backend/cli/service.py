"""The commands that run the service: `sega serve`, `sega worker` and `sega migrate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sega.core.errors import SegaError

DataDir = Annotated[
    Path | None, typer.Option(help="Where data sets and fits are kept. Default: your user data folder.")
]
Concurrency = Annotated[int | None, typer.Option(help="Fits that run at once. Default: 1.")]
Threads = Annotated[int | None, typer.Option(help="Threads for each fit. Default: every core.")]


def register(app: typer.Typer) -> None:
    for command in (serve, worker, migrate):
        app.command(rich_help_panel="Service")(command)


def serve(
    host: Annotated[
        str | None, typer.Option(help="The address to listen on. Default: 127.0.0.1. Others need SEGA_TOKEN.")
    ] = None,
    port: Annotated[int | None, typer.Option(help="Default: 8000. With 0, any free port.")] = None,
    data_dir: DataDir = None,
    worker: Annotated[bool, typer.Option(help="Start a worker too.")] = True,
    concurrency: Concurrency = None,
    threads: Threads = None,
) -> None:
    """Start the page, the API, a worker and the embedded broker. Ctrl-C stops them all."""
    _refuse_windows()
    from sega_backend.serve.server import run_server
    from sega_worker.settings import load_settings

    settings = load_settings(host=host, port=port, data_dir=data_dir, concurrency=concurrency, threads=threads)
    run_server(settings, with_worker=worker)


def worker(data_dir: DataDir = None, concurrency: Concurrency = None, threads: Threads = None) -> None:
    """Join a server's queue, through SEGA_REDIS_URL, SEGA_DATABASE_URL and SEGA_STORAGE_URL."""
    _refuse_windows()
    from sega_worker.settings import load_settings
    from sega_worker.worker import new_worker_name, run_worker

    settings = load_settings(data_dir=data_dir, concurrency=concurrency, threads=threads)
    raise typer.Exit(run_worker(settings, new_worker_name()))


def migrate(data_dir: DataDir = None) -> None:
    """Create the database's tables, or bring them up to date. `sega serve` does this too."""
    from sega_worker import database
    from sega_worker.settings import load_settings

    settings = load_settings(data_dir=data_dir)
    if settings.database_url is None:
        settings.create_data_dir()
    database.migrate(database.connect(settings))
    typer.echo("The database is up to date.", err=True)


def _refuse_windows() -> None:
    if sys.platform == "win32":
        raise SegaError(
            "unsupported_platform",
            "The server and its workers do not run on Windows itself. Run 'docker compose up' in SEGA's source folder, "
            "or use WSL. 'sega fit' and the Python library work here.",
        )
