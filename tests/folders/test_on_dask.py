"""Folders on a real Dask cluster, of processes on this machine."""

import gc
import json
import pickle
import subprocess
from contextlib import ExitStack, contextmanager

import polars as pl
import pytest
from distributed import Client

import sega
from sega.spread import cluster
from tests.folders.support import case, write_folder
from tests.service.harness import BIN, SEGA, Process, free_port, wait_for

NO_PAGE = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--host", "127.0.0.1"]


class Dask:
    def __init__(self, folder, stack):
        self._folder, self._stack, port = folder, stack, free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = stack.enter_context(Process([BIN / "dask", "scheduler", "--port", port, *NO_PAGE], folder))
        stack.callback(self.scheduler.kill)
        self.client = stack.enter_context(Client(self.address, timeout=120, set_as_default=False))

    def add_workers(self, count=1, threads=1, memory=0):
        command = [BIN / "dask", "worker", self.address, "--no-nanny", "--nthreads", threads, *NO_PAGE]
        command += ["--memory-limit", memory]
        wanted = len(self.client.nthreads()) + count
        workers = [Process(command, self._folder) for _ in range(count)]
        for worker in workers:
            self._stack.callback(worker.kill)
        wait_for(lambda: len(self.client.nthreads()) == wanted, "the workers")
        return workers


@contextmanager
def started(folder):
    with ExitStack() as stack:
        yield Dask(folder, stack)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """Two workers, of which one has two threads."""
    with started(tmp_path_factory.mktemp("dask")) as running:
        running.add_workers()
        running.add_workers(threads=2)
        yield running


@pytest.mark.parametrize("name", ["probit", "mixed logit", "wide tobit"])
def test_a_cluster_gives_the_digits_of_this_machine(name, dask, tmp_path):
    frame, spec, unit = case(name)
    folder = write_folder(tmp_path, frame, unit)
    assert sega.fit(folder, spec, client=dask.client) == sega.fit(folder, spec)


def test_workers_that_die_and_join_change_no_digit(tmp_path):
    frame, spec, unit = case("tobit")
    folder = write_folder(tmp_path / "rows", frame, unit, count=4)
    with started(tmp_path) as dask:
        workers, killed_at = dask.add_workers(2), []

        def disturb(progress):
            if progress.iteration >= 4 + 6 * len(killed_at) and len(killed_at) < 2:
                assert killed_at or all(dask.client.has_what().values())
                workers[len(killed_at)].kill()
                killed_at.append(progress.iteration)
                wait_for(lambda: len(dask.client.nthreads()) == 1, "the scheduler to notice")
                if len(killed_at) == 1:
                    dask.add_workers()

        found = sega.fit(folder, spec, client=dask.client, on_progress=disturb)
    assert len(killed_at) == 2
    assert found == sega.fit(folder, spec)


def test_only_sums_travel_and_nothing_stays(dask, tmp_path):
    """Ten times the rows, and no more bytes."""

    def fetched(copies):
        frame, spec = case("tobit")[0], {"model": "tobit", "formula": "y ~ x", "cluster": "town"}
        folder, sizes = write_folder(tmp_path / str(copies), pl.concat([frame] * copies), count=2), []
        plain = cluster.Cluster.fetch

        def fetch(runner, handles):
            values = plain(runner, handles)
            sizes.append(len(pickle.dumps(values)))
            return values

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(cluster.Cluster, "fetch", fetch)
            patch.setattr("sega.files.formats.parquet_columns", None)  # this process may read no file
            sega.fit(folder, spec, client=dask.client).marginal_effects(folder, client=dask.client, draws=100)
        return sum(sizes)

    assert fetched(20) < 1.1 * fetched(2)
    wait_for(lambda: not any(dask.client.has_what().values()), "the workers to let go", timeout=20)


def test_a_stopped_fit_leaves_nothing_on_the_workers(dask, tmp_path):
    def stop(progress):
        if progress.iteration > 2:
            raise KeyboardInterrupt

    frame, spec, unit = case("binary")
    with pytest.raises(KeyboardInterrupt) as kept:  # as a notebook keeps the last traceback
        sega.fit(write_folder(tmp_path, frame, unit), spec, client=dask.client, on_progress=stop)
    wait_for(lambda: not any(dask.client.has_what().values()), "the workers to let go", timeout=20)
    assert kept.tb


def test_slow_passes_do_not_pile_up_on_the_workers(dask, tmp_path, monkeypatch):
    """Whenever the garbage collector may run."""
    monkeypatch.setattr(cluster, "_LOOK_SECONDS", 0.001)
    frame, spec, unit = case("binary")
    folder, held = write_folder(tmp_path, frame, unit), []
    gc.disable()
    try:
        found = sega.fit(folder, spec, client=dask.client, on_progress=lambda _: held.append(len(dask.client.futures)))
    finally:
        gc.enable()
    assert found.iterations > 8
    assert max(held) < 8 * len(list(folder.iterdir()))


def test_the_command_line_fits_and_averages_a_folder_in_the_s3_store(s3, tmp_path):
    frame, spec, _ = case("logit")
    folder, saved = write_folder(tmp_path / "rows", frame), tmp_path / "fit.json"
    for path in folder.iterdir():
        s3.upload_file(path, "research", f"rows/{path.name}")
    (stated := tmp_path / "spec.json").write_text(json.dumps(spec))

    def run(*words):
        return subprocess.check_output([SEGA, *words, "--scheduler", dask.address, "--json"], text=True)

    with started(tmp_path) as dask:
        dask.add_workers()
        run("fit", "s3://research/rows", "--spec", stated, "--save", saved)
        shares = json.loads(run("shares", saved, "--data", "s3://research/rows/", "--draws", "200"))
    expected = sega.fit(folder, spec)
    assert sega.load(saved) == expected
    assert shares == json.loads(expected.shares(folder, draws=200).to_json())


def test_what_a_cluster_cannot_do_is_said(dask, tmp_path, monkeypatch):
    def code(data, keys=(), client=dask.client):
        with pytest.raises(sega.SegaError) as caught:
            sega.fit(data, spec | dict(keys), client=client)
        return caught.value.code

    frame, spec, unit = case("binary")
    whole = write_folder(tmp_path / "whole", frame, unit)
    assert code(write_folder(tmp_path / "split", frame.sort("x"))) == "split_unit"
    assert code(whole, {"formula": "I(y > 0) ~ z"}) == "missing_column"
    assert code(whole, {"model": "tobit", "formula": "y ~ x", "method": "quadrature"}) == "unsuitable_method"
    assert code(frame) == code(whole, client=object()) == "bad_option"
    assert code(tmp_path / "absent") == "file_not_found"
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    for address in (f"tcp://127.0.0.1:{free_port()}", "smoke://"):
        assert code(whole, client=address) == "cluster_unavailable"
    monkeypatch.setattr(cluster, "_RELEASES", "SEGA 0.0.1")
    assert code(whole) == "cluster_unavailable"


def test_a_cluster_without_workers_memory_or_scheduler_is_not_waited_for(tmp_path, monkeypatch):
    frame, spec, unit = case("binary")
    folder = write_folder(tmp_path / "rows", frame, unit)
    monkeypatch.setattr(cluster, "IDLE_SECONDS", 0.2)
    with started(tmp_path) as dask:
        with pytest.raises(sega.SegaError, match="no worker"):
            sega.fit(folder, spec, client=dask.client)
        [starved] = dask.add_workers(memory="20MB")
        wait_for(lambda: "Pausing" in starved.log, "the worker to pause")
        with pytest.raises(sega.SegaError, match="paused for lack of memory"):
            sega.fit(folder, spec, client=dask.client)
        starved.kill()
        wait_for(lambda: not dask.client.nthreads(), "the scheduler to notice")
        dask.add_workers()
        with pytest.raises(sega.SegaError, match="scheduler was lost"):
            sega.fit(folder, spec, client=dask.address, on_progress=lambda at: at.iteration and dask.scheduler.kill())
