"""Write a small data folder in today's formats, for test_stored_folders.py to open in every later release.

    python -m tests.service.stored_folder

Run it once for each release that changes a stored format, and leave the older folders as they are. The data are
simulated.
"""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import polars as pl

from sega import __version__
from tests.service.harness import expect, serve

STORED = Path(__file__).with_name("stored")

PROBIT = {"model": "mnp", "formula": "choice ~ price"}
TOBIT = {"model": "tobit", "formula": "y ~ x", "group": "person"}


def choices(generator):
    prices = generator.normal(size=(300, 3)).round(2)
    chosen = (generator.normal(size=prices.shape) - prices).argmax(axis=1)
    frame = pl.DataFrame(prices, schema=["price_a", "price_b", "price_c"])
    return frame.with_columns(choice=np.array(["a", "b", "c"])[chosen])


def panel(generator):
    person, x = np.repeat(np.arange(60), 4), generator.normal(size=240).round(2)
    latent = x + generator.normal(size=60)[person] + generator.normal(size=240)
    return pl.DataFrame({"person": person, "x": x, "y": latent.clip(0).round(2)})


def fill(server):
    generator = np.random.default_rng(0)
    for name, frame, spec in (("probit", choices(generator), PROBIT), ("tobit", panel(generator), TOBIT)):
        upload = server.api.post("/datasets", files={"file": (f"simulated-{name}.csv", frame.write_csv())})
        dataset = expect(201, upload)["id"]
        assert server.wait(server.start_fit(dataset, spec, name=name))["result"]["converged"]
    cancelled = server.start_fit(dataset, TOBIT | {"method": "sega-paper", "iterations": 10**7}, name="cancelled")
    next(event for event in server.events(cancelled) if event["event"] == "progress")
    expect(202, server.api.post(f"/fits/{cancelled}/cancel"))
    server.process.wait_for_log(f"Fit {cancelled} stopped")
    for process in server.process.family()[1:]:
        if "sega_worker" in process.cmdline():
            process.suspend()
    server.start_fit(dataset, TOBIT, name="queued")


def main():
    target = STORED / __version__
    with tempfile.TemporaryDirectory() as folder:
        with serve(folder) as server:
            fill(server)
            server.process.popen.terminate()
            server.process.popen.wait()
        shutil.copytree(Path(folder, "data/storage/datasets"), target / "storage/datasets")
        with closing(sqlite3.connect(Path(folder, "data/sega.db"), isolation_level=None)) as database:
            database.execute("UPDATE fits SET worker = NULL")  # it holds this machine's name
            database.execute("VACUUM INTO ?", [str(target / "sega.db")])


if __name__ == "__main__":
    main()
