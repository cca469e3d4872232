"""Binary formats and frames give the design that the CSV gives."""

import datetime
import gzip
import json

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest

import sega
from sega.examples import EXAMPLES
from sega.files import statistical
from sega.files.table import write_table
from tests.data.support import (
    MODES,
    PANEL,
    POOLED,
    TRAVEL,
    WIDE,
    assert_same,
    panel,
    prepare,
    put,
    refusal,
    said,
    travel,
    warning,
    wide,
)

CSV = EXAMPLES["travel_mode"].path


def to_pandas(frame):
    return pd.DataFrame(frame.to_dict(as_series=False))


def write_workbook(path, sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


WRITERS = {
    "parquet": lambda frame, path: frame.write_parquet(path),
    "arrow": lambda frame, path: frame.write_ipc(path),
    "excel": lambda frame, path: write_workbook(path, {"data": [frame.columns, *frame.rows()]}),
    "stata": lambda frame, path: pyreadstat.write_dta(to_pandas(frame), str(path)),
    "old stata": lambda frame, path: to_pandas(frame).to_stata(path, version=114),
    "spss": lambda frame, path: pyreadstat.write_sav(to_pandas(frame), str(path)),
    "sas transport": lambda frame, path: pyreadstat.write_xport(to_pandas(frame), str(path)),
}
FRAMES = {
    "polars": travel,
    "lazy": lambda: travel().lazy(),
    "polars categories": lambda: travel().with_columns(pl.col("mode").cast(pl.Categorical), pl.col("choice") == 1),
    "all text": lambda: travel().cast(pl.String),
    "mapping": lambda: travel().to_dict(as_series=False),
    "pandas": lambda: pd.read_csv(CSV),
    "pandas nullable": lambda: pd.read_csv(CSV).convert_dtypes(),
    "pandas objects": lambda: pd.read_csv(CSV).astype(object),
    "pandas categories": lambda: pd.read_csv(CSV).astype({"mode": "category", "individual": "category"}),
    "pandas index": lambda: pd.read_csv(CSV).set_index(["individual", "mode"]),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_file_formats_also_compressed(tmp_path, kind):
    path, packed = tmp_path / "data", tmp_path / "packed"
    WRITERS[kind](travel(), path)
    packed.write_bytes(gzip.compress(path.read_bytes()))
    for source in (path, packed, sega.read(path)):
        assert_same(prepare(source, TRAVEL), prepare(CSV, TRAVEL))


@pytest.mark.parametrize("kind", FRAMES)
def test_frames(kind):
    assert_same(prepare(FRAMES[kind](), TRAVEL), prepare(CSV, TRAVEL))


def test_missing_values_in_pandas():
    frame = pd.DataFrame(
        {
            "float": [1.5, np.nan],
            "integer": pd.array([2**60 + 1, None], "Int64"),
            "text": ["a", None],
            "category": pd.Categorical(["b", None]),
            "flag": pd.array([True, None], "boolean"),
            "day": pd.to_datetime(["2020-01-02", None]),
        }
    )
    assert sega.read(frame).frame.rows() == [(1.5, 2**60 + 1, "a", "b", True, "2020-01-02"), (None,) * 6]


def test_categories_keep_their_order():
    frame = to_pandas(panel()).astype({"region": pd.CategoricalDtype(["south", "unused", "north", "east"])})
    names = prepare(frame, POOLED, formula="y ~ region").coefficient_names
    assert names == ("Intercept", "region[T.north]", "region[T.east]")


def test_workbook_with_sheets_a_title_and_gaps(tmp_path):
    rows = [
        [],
        [None, "Prices"],
        [],
        [None, "x", "day", "id"],
        [None, 1.234567890123e-7, datetime.date(2020, 1, 2), "007"],
    ]
    rows += [[], [None, ".", None, "7"], [None, "2.5", None, "8"]]
    path = write_workbook(tmp_path / "a.xlsx", {"Notes": [["a", "b"], [1, 2]], "Data": rows})
    with pytest.raises(sega.SegaError) as caught:
        sega.read(path)
    assert said(caught.value, "choose_sheet", "'Notes'", "'Data'").field == "sheet"
    table = sega.read(path, sheet="data")
    assert table.frame.rows() == [(1.234567890123e-7, "2020-01-02", "007"), (None, None, "7"), (2.5, None, "8")]
    assert (table.frame.columns, table.provenance.options.header_row) == (["x", "day", "id"], 4)
    assert sega.read(path, sheet="Data", header_row=4).frame.equals(table.frame)


def test_a_sheet_of_notes_is_passed_over(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", {"Read me": [["Prices"], ["in euros"]], "Data": [["a", "b"], [1, 2]]})
    assert sega.read(path).frame.rows() == [(1, 2)]


@pytest.mark.parametrize("kind", ["stata", "spss", "sas transport"])
@pytest.mark.parametrize("cells", [9 * 120, 9 * 500])
def test_statistical_files_are_read_in_pieces(tmp_path, monkeypatch, kind, cells):
    monkeypatch.setattr(statistical, "OBJECTS_AT_ONCE", cells)
    frame = put(travel(), pl.col("individual") < 50, income=None)
    WRITERS[kind](frame, tmp_path / "data")
    assert sega.read(tmp_path / "data").frame.rows() == frame.rows()


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
@pytest.mark.parametrize("suffixes", [MODES, ["1", "2", "3"]])
def test_value_labels_name_the_alternatives(tmp_path, write, suffixes):
    coded = wide().with_columns(pl.col("choice").replace_strict(MODES, [1, 2, 3]))
    coded = coded.rename({f"price_{mode}": f"price_{suffix}" for mode, suffix in zip(MODES, suffixes, strict=True)})
    write(to_pandas(coded), str(tmp_path / "data"), variable_value_labels={"choice": dict(enumerate(MODES, 1))})
    assert_same(prepare(tmp_path / "data", WIDE), prepare(wide(), WIDE))
    by_code = prepare(tmp_path / "data", WIDE, alternatives=[3, 1, 2])
    np.testing.assert_array_equal(by_code.choices, prepare(wide(), WIDE, alternatives=["car", "air", "bus"]).choices)


def test_labelled_regressors_and_the_stored_table(tmp_path):
    regions = ["east", "north", "south"]
    coded = panel().with_columns(pl.col("region").replace_strict(regions, [1, 2, 3]))
    labels = {"region": dict(enumerate(regions, 1)), "age": {99: "refused"}}
    pyreadstat.write_dta(to_pandas(coded), str(tmp_path / "data"), variable_value_labels=labels)
    table, spec = sega.read(tmp_path / "data"), POOLED | {"formula": "y ~ age + region"}
    write_table(table, tmp_path / "stored")
    stored = sega.read(tmp_path / "stored")
    assert stored.frame.equals(table.frame)
    assert stored.provenance == table.provenance
    design = prepare(tmp_path / "stored", spec)
    assert_same(design, prepare(panel(), spec))
    assert "I(region)" in warning(design, "labels_as_categories")
    assert prepare(stored, spec, formula="y ~ I(region)").coefficient_names == ("Intercept", "I(region)")


def test_a_table_from_a_newer_release_is_refused(tmp_path):
    travel().write_parquet(tmp_path / "stored", metadata={"sega": json.dumps({"format": 99})})
    refusal(tmp_path / "stored", TRAVEL, "newer_format", "Upgrade")


def test_long_ids_stay_apart_unless_already_rounded():
    long_ids = panel().with_columns(pl.col("person") + 2**53)
    assert prepare(long_ids, PANEL).n_units == 150
    refusal(long_ids.with_columns(pl.col("person").cast(pl.Float64)), PANEL, "rounded_ids", "'person'", "text")


def test_other_objects_are_refused():
    refusal(np.zeros((3, 3)), POOLED, "unreadable_file", "ndarray")
    refusal(panel().head(0), POOLED, "empty_table")
    refusal(pd.DataFrame(), POOLED, "empty_table")
