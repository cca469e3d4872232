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
from urllib.parse import urlsplit

import psycopg
import pytest

from tests.service.harness import Process, free_port


@dataclass
class Postgres:
    port: int
    binaries: Path
    process: Process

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

    @contextmanager
    def frozen(self):
        """Connections stay open, and nothing answers."""
        self.process.signal_all(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.signal_all(signal.SIGCONT)

    def _run(self, statement):
        with psycopg.connect(host="127.0.0.1", port=self.port, user="postgres", autocommit=True) as connection:
            connection.execute(statement)


def _binaries():
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if found is None:
        assert not os.environ.get("CI"), "CI must install PostgreSQL"
        pytest.skip("PostgreSQL is not installed: there is no initdb on PATH or under /usr/lib/postgresql")
    return Path(found).resolve().parent


def _ordinary_user(folder):
    """PostgreSQL and PgBouncer refuse to run as root."""
    if os.geteuid() != 0:
        return {}
    nobody = pwd.getpwnam("nobody")
    os.chown(folder, nobody.pw_uid, nobody.pw_gid)
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


@contextmanager
def pgbouncer(url):
    """The database's URL by way of a PgBouncer that pools transactions over one connection."""
    binary = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    if binary is None:
        pytest.skip("PgBouncer is not installed")
    parts, port = urlsplit(url), free_port()
    with tempfile.TemporaryDirectory(prefix="sega-pgbouncer-") as folder:
        Path(folder, "users").write_text(f'"{parts.username}" "{parts.password}"\n')
        Path(folder, "settings").write_text(
            f"[databases]\n* = host=127.0.0.1 port={parts.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = scram-sha-256\nauth_file = users\npool_mode = transaction\ndefault_pool_size = 1\n"
        )
        with Process([binary, "settings"], folder, **_ordinary_user(folder)) as process:
            process.wait_for_log("process up")
            yield url.replace(f":{parts.port}/", f":{port}/")


@contextmanager
def postgres_server():
    binaries, port = _binaries(), free_port()
    with tempfile.TemporaryDirectory(prefix="sega-postgres-") as folder:
        user = _ordinary_user(folder)
        create = [binaries / "initdb", "-D", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"]
        subprocess.run(create, cwd=folder, check=True, capture_output=True, **user)
        Path(folder, "data/pg_hba.conf").write_text(
            "host all postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
        )
        command = [binaries / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        with Process(command, folder, {"LC_ALL": "C"}, **user) as process:
            process.wait_for_log("ready to accept connections")
            try:
                yield Postgres(port, binaries, process)
            finally:
                process.popen.send_signal(signal.SIGINT)  # a fast shutdown, which does not wait for clients
                process.popen.wait()
