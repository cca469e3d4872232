"""Real SEGA processes for tests, on free loopback ports and in temporary folders.

with serve() as server:
    fit = server.wait(server.start_fit(server.upload(path), spec))
"""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
import psutil

PATIENCE = 240  # seconds: a first fit compiles the kernels, perhaps on a busy machine
BIN = Path(os.environ.get("TEST_INSTALLED_BIN") or Path(sys.executable).parent)  # check_install.py sets it
SEGA = str(BIN / "sega")


def wait_for(condition, what, timeout=PATIENCE):
    """Poll until `condition()` is truthy, and return its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(0.05)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def clean_environment(env=None):
    """This environment without the developer's own SEGA settings."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SEGA_")}
    return inherited | {"SEGA_WARM_UP": "false"} | {name: str(value) for name, value in (env or {}).items()}


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Process:
    """A command in a session of its own, with its output in a file. It can be started again after it has ended."""

    def __init__(self, command, folder, env=None, **options):
        self.command, self.folder, self.env, self.options = list(map(str, command)), Path(folder), env, options
        self.folder.mkdir(parents=True, exist_ok=True)
        self.start()

    def start(self):
        with tempfile.NamedTemporaryFile(dir=self.folder, suffix=".log", delete=False) as output:
            self._log = Path(output.name)
            self.popen = subprocess.Popen(
                self.command,
                cwd=self.folder,
                env=clean_environment(self.env),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                **self.options,
            )

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    def wait_for_log(self, pattern):
        def found():
            ended = self.popen.poll() is not None
            match = re.search(pattern, self.log)
            assert match or not ended, f"{self.command} ended early:\n{self.log}"
            return match

        return wait_for(found, f"'{pattern}' from {self.command}")

    def family(self):
        """This process and its descendants."""
        with suppress(psutil.NoSuchProcess):
            if self.popen.poll() is None:
                root = psutil.Process(self.popen.pid)
                return [root, *root.children(recursive=True)]
        return []

    def signal_all(self, number):
        for process in self.family():
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)

    def kill(self):
        self.signal_all(signal.SIGKILL)
        self.popen.wait()

    def stop(self):
        if self.popen.poll() is None:
            self.signal_all(signal.SIGCONT)
            self.popen.terminate()
            try:
                self.popen.wait(30)
            except subprocess.TimeoutExpired:
                self.kill()

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        self.stop()
        if kind is not None:
            print(f"--- {self.command}\n{self.log}")


def sega_process(arguments, folder, env=None):
    """`sega ARGUMENTS`, as a context manager, with its default data folder inside `folder`."""
    return Process([SEGA, *arguments], folder, {"SEGA_DATA_DIR": Path(folder, "data")} | (env or {}))


@contextmanager
def redis_server(folder, *options):
    """A Redis-compatible server that saves nothing. The process it yields has a `url`."""
    from sega_backend.serve.embedded import broker_binary

    port = free_port()
    command = [broker_binary(), "--bind", "127.0.0.1", "--port", port, "--save", "", "--locale-collate", "C"]
    with Process([*command, *options], folder) as process:
        process.wait_for_log("Ready to accept")
        process.url = f"redis://127.0.0.1:{port}/0"
        yield process


class Server:
    """A running `sega serve`: its `url`, its `process`, and an httpx client `api` rooted at /api/v1."""

    def __init__(self, process, token=None):
        self.process = process
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.api = httpx.Client(headers=headers, timeout=PATIENCE, trust_env=False)
        self._connect()

    def restart(self):
        self.process.start()
        self._connect()

    def _connect(self):
        self.port = int(self.process.wait_for_log(r"SEGA is at http://\S+:(\d+)")[1])
        self.url = f"http://127.0.0.1:{self.port}"
        self.api.base_url = f"{self.url}/api/v1"
        wait_for(lambda: self.api.get(f"{self.url}/healthz").status_code == 200, "a healthy server")

    def upload(self, path, **options):
        with Path(path).open("rb") as file:
            return expect(201, self.api.post("/datasets", files={"file": file}, data=options))["id"]

    def example(self, name):
        return expect(201, self.api.post(f"/examples/{name}"))["id"]

    def start_fit(self, dataset_id, spec, **more):
        return expect(202, self.api.post("/fits", json={"dataset_id": dataset_id, "spec": spec, **more}))["id"]

    def fit(self, fit_id):
        return expect(200, self.api.get(f"/fits/{fit_id}"))

    def wait(self, fit_id):
        """The fit, once it has ended."""
        wait_for(lambda: self.fit(fit_id)["state"] not in ("queued", "running"), f"the end of fit {fit_id}")
        return self.fit(fit_id)

    def events(self, fit_id, last_event_id=None):
        """Server-sent events as they come, each as a dict of `event`, `id` and the decoded `data`."""
        headers = {"Last-Event-ID": last_event_id} if last_event_id else {}
        with self.api.stream("GET", f"/fits/{fit_id}/events", headers=headers) as response:
            assert response.status_code == 200
            event = {}
            for line in response.iter_lines():
                name, _, value = line.partition(": ")
                if name:
                    event[name] = json.loads(value) if name == "data" else value
                elif event:
                    yield event
                    event = {}


def expect(status, response):
    assert response.status_code == status, response.text
    return response.json()


@contextmanager
def serve(folder=None, env=None, arguments=()):
    """A real `sega serve`, with its data in `folder`/data (default: a temporary folder). `env` holds settings."""
    with ExitStack() as stack:
        folder = folder or stack.enter_context(tempfile.TemporaryDirectory(prefix="sega-test-"))
        process = stack.enter_context(sega_process(["serve", "--port", "0", *arguments], folder, env))
        server = Server(process, (env or {}).get("SEGA_TOKEN"))
        stack.callback(server.api.close)
        yield server
