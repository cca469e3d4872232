"""Starting the parts of `sega serve` in order, and stopping them in reverse."""

import logging
import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import uvicorn
from threadpoolctl import threadpool_limits

from sega.core.errors import SegaError
from sega_backend.serve.children import Child, Supervised
from sega_backend.serve.claims import listen, locked_folder, require_token_beyond_loopback, scratch_folder
from sega_backend.serve.embedded import embedded_broker
from sega_worker.broker import check_redis
from sega_worker.database import migrate
from sega_worker.datasets import sweep_datasets
from sega_worker.logs import configure_logging
from sega_worker.reading import start_reader
from sega_worker.reaper import reaping
from sega_worker.services import Services
from sega_worker.settings import Settings
from sega_worker.worker import hand_back, new_worker_name

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

log = logging.getLogger(__name__)


def run_server(settings: Settings, with_worker: bool) -> None:
    require_token_beyond_loopback(settings)
    embedded = settings.redis_url is None
    if embedded and not with_worker:
        message = "No outside worker can reach the embedded broker. Set SEGA_REDIS_URL, or leave out --no-worker."
        raise SegaError("bad_setting", message, "redis_url")
    configure_logging()
    _stop_on_signals()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        stack.enter_context(locked_folder(settings))
        listener = stack.enter_context(listen(settings))
        if embedded:
            settings = settings.model_copy(update={"redis_url": stack.enter_context(embedded_broker())})
        stack.enter_context(scratch_folder(settings))
        services = _open_services(settings, alone=embedded and settings.database_url is None)
        stack.callback(services.engine.dispose)
        if with_worker:
            stack.enter_context(_own_worker(services))
        stack.enter_context(reaping(services))
        _serve_http(services, listener)
    log.info("SEGA has stopped")


def _open_services(settings: Settings, alone: bool) -> Services:
    services = Services(settings)
    check_redis(services.redis)
    services.storage.check_writable()
    migrate(services.engine)
    if alone:
        # Nothing else uses this folder, so whatever is under way was cut off, and need not be waited for.
        services.jobs.expire_leases()
        sweep_datasets(services, older_than=0)
    return services


@contextmanager
def _own_worker(services: Services) -> Iterator[None]:
    name = new_worker_name()
    environment = services.settings.as_environment()
    python = [sys.executable, "-P", "-m"]
    try:
        with ExitStack() as stack:
            stack.enter_context(Supervised("worker", lambda: Child([*python, "sega_worker", name], environment)))
            if services.settings.warm_up:
                stack.enter_context(Supervised("warm-up", lambda: Child([*python, "sega_worker.warm_up"]), once=True))
            yield
    finally:
        hand_back(services.jobs, name)


def _serve_http(services: Services, listener: socket.socket) -> None:
    start_reader()
    # Imported last: it is slow, so a refusal should not wait for it, and the worker can start meanwhile.
    from sega_backend.api.app import create_app

    app = create_app(services, stopping=lambda: server.should_exit)
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=3))
    host, port = listener.getsockname()[:2]
    shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    address = f"http://[{shown}]:{port}" if ":" in shown else f"http://{shown}:{port}"
    if shown != host:
        log.info("Listening on every address")
    log.info("Data sets and fits are kept in %s", services.settings.storage_url or services.settings.data_dir)
    log.info("SEGA is at %s (Ctrl-C stops it)", address)
    # Each analysis sets this limit too, but the first of several to end would lift it for the others.
    with threadpool_limits(1, "blas"):
        server.run(sockets=[listener])


def _stop_on_signals() -> None:
    """The first signal unwinds the server. Later ones are passed over, so that the clean-up always finishes."""

    def stop(*_: object) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in _STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # respect nohup
            signal.signal(number, stop)
