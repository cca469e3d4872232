"""docker-compose.yml as plain processes.

Commands, settings and health checks come from the file. What a container gives is stood in for: free loopback ports
for the service names, a folder of its own for each container, and one shared folder for the storage volume.
"""

import json
import os
import re
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import yaml

from sega_backend.serve.embedded import broker_binary
from tests.service.harness import BIN, PATIENCE, Process, Server, clean_environment, free_port, wait_for

ROOT = Path(__file__).parents[2]


def read_compose(**variables):
    """The file, with `${NAME:-default}` filled in as Compose does."""
    text = json.dumps(yaml.safe_load((ROOT / "docker-compose.yml").read_text()))
    text = re.sub(r"\$\{(\w+):-([^}]*)\}", lambda match: variables.get(match[1], match[2]), text)
    return json.loads(text.replace("$$", "$"))


def read_dockerfile():
    """The instructions, as (keyword, rest) pairs."""
    lines = (ROOT / "Dockerfile").read_text().replace("\\\n", " ").splitlines()
    return [tuple(line.split(None, 1)) for line in lines if line.strip() and not line.startswith("#")]


class Stack:
    def __init__(self, folder, postgres, overrides):
        self.services = read_compose()["services"]
        self._folder, self._postgres, self._overrides = folder, postgres, overrides
        self._ports = {"5432": postgres.port, "6379": free_port(), "8000": free_port(), "8786": free_port()}
        self.volume = folder / "volume"
        self.scheduler = self._localise(self.services["dask-worker"]["command"][2], folder)
        self.redis_url = self._localise(self.services["api"]["environment"]["SEGA_REDIS_URL"], folder)

    def start(self, service, container=None, **variables):
        home = self._folder / (container or service)
        command = [self._localise(word, home) for word in self.services[service]["command"]]
        if command[0] == "redis-server":
            command = [broker_binary(), *command[1:], "--bind", "127.0.0.1", "--locale-collate", "C"]
        return Process(command, home, self._environment(service, home) | variables)

    def healthy(self, service, container=None):
        home = self._folder / (container or service)
        kind, *words = (self._localise(word, home) for word in self.services[service]["healthcheck"]["test"])
        env = clean_environment(self._environment(service, home))
        return subprocess.run(words, shell=kind == "CMD-SHELL", env=env, capture_output=True).returncode == 0

    def _environment(self, service, home):
        given = self.services[service].get("environment", {})
        path = os.pathsep.join([str(BIN), str(self._postgres.binaries), os.environ["PATH"]])
        settings = {name: self._localise(value, home) for name, value in given.items()}
        return {"PATH": path, "SEGA_DATA_DIR": home} | settings | self._overrides

    def _localise(self, text, home):
        volume = self.services["api"]["volumes"][0].split(":")[1]
        text = re.sub(r"\b(5432|6379|8000|8786)\b", lambda match: str(self._ports[match[1]]), text)
        text = re.sub(r"\b(postgres|redis|scheduler)(?=:\d)|0\.0\.0\.0", "127.0.0.1", text)
        return text.replace(volume, str(self.volume)).replace("/var/lib/sega", str(home))


@contextmanager
def compose_up(folder, postgres, overrides):
    """The stack with two workers. It has `redis`, `server` and `workers`."""
    stack = Stack(folder, postgres, overrides)
    stack.volume.mkdir()
    database = stack.services["postgres"]["environment"]
    assert database["POSTGRES_USER"] == database["POSTGRES_DB"]
    postgres.new_database(database["POSTGRES_DB"], database["POSTGRES_PASSWORD"])
    assert stack.healthy("postgres")
    with ExitStack() as running:
        stack.redis = running.enter_context(stack.start("redis"))
        with stack.start("migrate") as migration:
            assert migration.popen.wait(PATIENCE) == 0
        assert not (stack.healthy("api") or stack.healthy("worker", "worker-1"))
        api = running.enter_context(stack.start("api"))
        stack.workers = [running.enter_context(stack.start("worker", f"worker-{n}")) for n in (1, 2)]
        stack.server = Server(api)
        running.callback(stack.server.api.close)
        for worker in stack.workers:
            running.callback(worker.kill)  # quicker than an orderly stop
            worker.wait_for_log("is ready for fits")
        wait_for(lambda: stack.healthy("api") and stack.healthy("worker", "worker-1"), "the health checks")
        yield stack
