"""Input past a limit is refused before it is allocated."""

import gzip
import tracemalloc
import zipfile

import numpy as np
import polars as pl
import pytest

from sega.core import limits
from tests.data.support import LONG, PANEL, POOLED, WIDE, arrays, long, panel, prepare, refusal, wide


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", ["gzip", "zip", "gzipped parquet", "parquet"])
def test_unpacked_size(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    path, content = tmp_path / "small", b"y,x,age\n" + b"1,2,3\n" * 2**19
    if kind == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("data.csv", content)
    elif kind == "parquet":
        pl.DataFrame(np.zeros((2**19, 3)), schema=["y", "x", "age"]).write_parquet(path)
    else:
        path.write_bytes(gzip.compress(content if kind == "gzip" else b"PAR1\x15" + content))
    assert path.stat().st_size < 2**16
    refusal(path, POOLED, "file_too_large", "limit")


def test_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 500)
    panel().write_parquet(tmp_path / "panel")
    refusal(tmp_path / "panel", POOLED, "file_too_large", "500 rows")


def test_columns(tmp_path):
    names = [f"v{number}" for number in range(limits.MAX_COLUMNS + 1)]
    (tmp_path / "wide.csv").write_text(",".join(names) + "\n" + ",".join("1" * len(names)) + "\n")
    refusal(tmp_path / "wide.csv", POOLED, "too_many_columns", "10,001", "10,000")


def test_an_id_as_categories_is_refused_before_its_dummies_exist():
    frame, cases = panel(sizes=[2] * 5000), wide(1500)

    def attempt():
        refusal(frame, POOLED, "too_many_parameters", "C(person)", "5,000", formula="y ~ C(person)")
        refusal(cases, WIDE, "too_many_parameters", "3,003", formula="choice ~ price | C(person)")

    assert peak_bytes(attempt) < 10**7


def test_covariance_and_random_terms():
    frame = pl.DataFrame({"person": np.repeat(np.arange(80), 80), "mode": np.tile(np.arange(80), 80)})
    frame = frame.with_columns(
        chosen=pl.col("person") == pl.col("mode"), price=(pl.col("person") * pl.col("mode")).sin()
    )
    assert refusal(frame, LONG, "too_many_parameters", "'factor'", formula="chosen ~ price").field == "covariance"
    assert refusal(panel(sizes=[30] * 40), PANEL, "too_many_parameters", "30", random="C(week)").field == "random"


@pytest.mark.parametrize(("make", "spec"), [(long, LONG), (panel, PANEL)])
def test_memory_is_estimated_and_checked(monkeypatch, make, spec):
    design = prepare(make(), spec)
    assert limits.estimate_memory(design) - limits.BASE_BYTES > sum(array.nbytes for array in arrays(design))
    monkeypatch.setattr(limits, "machine_memory", lambda: limits.BASE_BYTES)
    refusal(make(), spec, "not_enough_memory", "GiB")
