"""What a server must have to itself before it starts: its data folder and its port."""

import errno
import fcntl
import shutil
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from sega.core.errors import SegaError
from sega_backend.api.access import is_loopback, listed_names
from sega_worker.settings import Settings


def require_token_beyond_loopback(settings: Settings) -> None:
    names = (settings.published_on or settings.host, *listed_names(settings))
    outside = [name for name in names if not is_loopback(name)]
    if outside and settings.token is None:
        raise SegaError(
            "token_required",
            f"Serving on {outside[0]} lets other machines in, so it needs an access token. Set SEGA_TOKEN to a secret "
            "of at least 16 characters, such as the output of 'openssl rand -hex 24'.",
        )


@contextmanager
def locked_folder(settings: Settings) -> Iterator[None]:
    """Hold the data folder. The system drops the lock when this process ends, however it ends."""
    settings.create_data_dir()
    with (settings.data_dir / "serve.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            message = f"Another 'sega serve' is using {settings.data_dir}. Stop it, or give another --data-dir."
            raise SegaError("folder_in_use", message, "data_dir") from None
        yield


@contextmanager
def scratch_folder(settings: Settings) -> Iterator[None]:
    """Spool uploads in the data folder: the system's temporary folder may be small, or held in memory."""
    scratch = settings.data_dir / "sega-scratch"
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir()
    usual, tempfile.tempdir = tempfile.tempdir, str(scratch)
    try:
        yield
    finally:
        tempfile.tempdir = usual
        shutil.rmtree(scratch, ignore_errors=True)


def listen(settings: Settings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    # Naming the protocol makes asyncio send small answers at once (TCP_NODELAY).
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((settings.host, settings.port))
        listener.listen()
    except OSError as error:
        listener.close()
        if error.errno == errno.EADDRINUSE:
            message = f"Port {settings.port} is taken by another program. Stop it, or give another --port."
            raise SegaError("port_in_use", message, "port") from None
        message = f"Cannot listen on {settings.host}:{settings.port}: {error.strerror}. Check --host and --port."
        raise SegaError("bad_setting", message, "host") from None
    return listener
