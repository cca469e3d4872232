"""A private PostgreSQL server on a free loopback port."""

import os
import pwd
import secrets
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psycopg
import pytest

from tests.service.harness import Process, free_port


@dataclass
class Postgres:
    port: int
    binaries: Path

    def new_database(self, name=None, password="secret"):
        """Create a database with an owner of the same name, and return its URL."""
        name = name or f"sega_{secrets.token_hex(4)}"
        self._run(f"CREATE ROLE {name} LOGIN PASSWORD '{password}'")
        self._run(f"CREATE DATABASE {name} OWNER {name}")
        return f"postgresql://{name}:{password}@127.0.0.1:{self.port}/{name}"

    @contextmanager
    def outage(self, name):
        """Cut off every client of one database."""
        self._run(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        self._run(f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}'")
        try:
            yield
        finally:
            self._run(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")

    def _run(self, statement):
        with psycopg.connect(host="127.0.0.1", port=self.port, user="postgres", autocommit=True) as connection:
            connection.execute(statement)


def _binaries():
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if found is None:
        assert not os.environ.get("CI"), "CI must install PostgreSQL"
        pytest.skip("PostgreSQL is not installed: there is no initdb on PATH or under /usr/lib/postgresql")
    return Path(found).resolve().parent


@contextmanager
def postgres_server():
    binaries, port = _binaries(), free_port()
    with tempfile.TemporaryDirectory(prefix="sega-postgres-") as folder:
        user = {}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            nobody = pwd.getpwnam("nobody")
            user = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            os.chown(folder, nobody.pw_uid, nobody.pw_gid)
        create = [binaries / "initdb", "-D", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"]
        subprocess.run(create, cwd=folder, check=True, capture_output=True, **user)
        Path(folder, "data/pg_hba.conf").write_text(
            "host all postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
        )
        command = [binaries / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        with Process(command, folder, {"LC_ALL": "C"}, **user) as process:
            process.wait_for_log("ready to accept connections")
            try:
                yield Postgres(port, binaries)
            finally:
                process.popen.send_signal(signal.SIGINT)  # a fast shutdown, which does not wait for clients
                process.popen.wait()
