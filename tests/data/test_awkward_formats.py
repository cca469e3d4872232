"""Workbooks and statistical files as people have them."""

import datetime
import json
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest

import sega
from sega.files import sheets
from sega.formula.columns import Columns
from tests.data.support import POOLED, assert_same, panel, prepare, put, refusal, row, warning

CLEAN = panel().select("y", "x", "age").head(150)


def to_pandas(frame):
    return pd.DataFrame(frame.to_dict(as_series=False))


def workbook(path, cells, extra=(), change=lambda xml: xml):
    book = openpyxl.Workbook()
    for line in (CLEAN.columns, *extra, *CLEAN.rows()):
        book.active.append(line)
    for place, value in cells.items():
        book.active[place] = value
    book.save(path / "plain")
    with zipfile.ZipFile(path / "plain") as source, zipfile.ZipFile(path / "book", "w") as target:
        for name in source.namelist():
            target.writestr(name, change(source.read(name)) if "sheet1" in name else source.read(name))
    return path / "book"


def prefixed(xml):
    return re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")


def place_last(xml):
    return re.sub(rb'<c (r="\w+")([^>/]*)>', rb"<c\2 \1>", xml)


@pytest.mark.parametrize(
    ("place", "change"), [("XFD1048576", prefixed), ("XFD1048576", place_last), ("XFD2", bytes), ("ZZ90000", bytes)]
)
def test_a_far_cell_is_left_out(tmp_path, place, change):
    design = prepare(workbook(tmp_path, {place: "note"}, change=change), POOLED)
    assert_same(design, prepare(CLEAN, POOLED))
    assert place in warning(design, "reinterpreted")


def test_a_sheet_that_cannot_be_mended_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "MOST_STRAYS", 0)
    refusal(workbook(tmp_path, {"XFD1048576": 1}), POOLED, "file_too_large", "1,048,576")


def test_a_workbook_that_cannot_be_measured_aborts_only_a_trial(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "SHEET_ROOT", re.compile(b"no such element"))
    assert sega.read(workbook(tmp_path, {})).frame.height == 150
    refusal(workbook(tmp_path, {"XFD1048576": 1}), POOLED, "file_too_large", "stray")


@pytest.mark.parametrize("as_text", [True, False])
def test_error_cells_and_a_row_of_units(tmp_path, monkeypatch, as_text):
    if not as_text:  # as in the binary formats, which are not rewritten
        monkeypatch.setattr(sheets, "ERROR_TYPE", re.compile(b"(no such cell)"))
    design = prepare(workbook(tmp_path, {"B3": "#DIV/0!", "B9": "#NAME?"}, [["EUR", "km", None]]), POOLED)
    assert_same(design, prepare(put(CLEAN, row(0, 6), x=None), POOLED))
    assert sum("spreadsheet error" in notice.message for notice in design.warnings) == 1


def test_codes_that_share_a_label_stay_apart(tmp_path):
    labels = {"week": {1: "North", 2: "Other", 3: "other", 4: "5"}}
    pyreadstat.write_sav(to_pandas(panel()), str(tmp_path / "data"), variable_value_labels=labels)
    columns = Columns(tmp_path / "data", ["week"])
    assert columns.labels("week", "formula").levels == ("North", "Other (2)", "other (3)", "5 (4)", "5")
    assert "kept apart" in warning(columns, "reinterpreted")


@pytest.mark.parametrize(("code", "label"), [(-9, "Refused"), (98, "98. Don’t know"), (-1, "keine Angabe")])
def test_a_code_for_no_answer_is_missing(tmp_path, code, label):
    frame = to_pandas(put(CLEAN, row(3, 4), age=code))
    pyreadstat.write_dta(frame, str(tmp_path / "data"), variable_value_labels={"age": {code: label, 60: "60 or more"}})
    design = prepare(tmp_path / "data", POOLED)
    assert_same(design, prepare(put(CLEAN, row(3, 4), age=None), POOLED))
    assert label in warning(design, "reinterpreted")


def test_labels_that_only_look_like_no_answer(tmp_path):
    frame = pd.DataFrame({"loan": [0, 1, 1], "age": [30, 40, 999]})
    labels = {"loan": {0: "granted", 1: "refused"}, "age": {999: "ei vastausta"}}
    pyreadstat.write_dta(frame, str(tmp_path / "data"), variable_value_labels=labels)
    columns = Columns(tmp_path / "data", labels)
    assert [columns.numbers(name, "formula").tolist() for name in labels] == [[0, 1, 1], [30, 40, 999]]
    assert "ei vastausta" in warning(columns, "reading_guessed")


def test_codes_that_the_file_declares_missing(tmp_path):
    clean, frame = prepare(put(CLEAN, row(3), age=None), POOLED), to_pandas(put(CLEAN, row(3), age=99))
    pyreadstat.write_sav(frame, str(tmp_path / "spss"), missing_ranges={"age": [{"lo": 97, "hi": 99}]})
    assert "97 to 99" in warning(prepare(tmp_path / "spss", POOLED), "reinterpreted")
    frame["age"] = frame["age"].astype(object).replace(99, "a")
    pyreadstat.write_dta(frame, str(tmp_path / "stata"), missing_user_values={"age": ["a"]})
    for name in ("spss", "stata"):
        assert_same(prepare(tmp_path / name, POOLED), clean)


def test_spss_portable(tmp_path):
    pyreadstat.write_por(to_pandas(CLEAN), str(tmp_path / "data"))
    np.testing.assert_allclose(sega.read(tmp_path / "data").frame.to_numpy(), CLEAN.to_numpy(), rtol=1e-10)


@pytest.mark.parametrize(
    ("write", "form", "unit", "origin"),
    [
        (pyreadstat.write_dta, "%td", 1, datetime.date(1960, 1, 1)),
        (pyreadstat.write_dta, "%tc", 86_400_000, datetime.date(1960, 1, 1)),
        (pyreadstat.write_sav, "DATE11", 86_400, datetime.date(1582, 10, 14)),
    ],
)
def test_a_date_past_the_calendar(tmp_path, write, form, unit, origin):
    frame = pd.DataFrame({"day": np.array([(datetime.date(2021, 5, 13) - origin).days, 99_999_999, np.nan]) * unit})
    write(frame, str(tmp_path / "data"), variable_format={"day": form})
    table = sega.read(tmp_path / "data")
    assert table.frame["day"].to_list() == ["2021-05-13", None, None]
    assert "9999" in table.provenance.readings["day"]


def test_durations_of_more_than_a_day_or_below_zero(tmp_path):
    seconds = [90.0, 108_000.0, -60.0]
    pyreadstat.write_sav(pd.DataFrame({"t": seconds}), str(tmp_path / "data"), variable_format={"t": "TIME8"})
    for source in (tmp_path / "data", pd.DataFrame({"t": pd.to_timedelta(seconds, unit="s")})):
        assert Columns(source, ["t"]).numbers("t", "formula").tolist() == [1.5, 1800, -1]


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_files_in_latin_1(tmp_path, version):
    path = tmp_path / "data"
    pd.DataFrame({"town": ["Z?rich", "Bern"]}).to_stata(path, version=version, write_index=False)
    path.write_bytes(path.read_bytes().replace(b"Z?rich", "Zürich".encode("latin-1")))
    assert sega.read(path).frame["town"].to_list() == ["Zürich", "Bern"]


@pytest.mark.parametrize("content", [b"RDX3\nX\n\0\0\0\3", b"SQLite format 3\0", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x81"])
def test_other_formats_are_not_called_damaged(tmp_path, content):
    (tmp_path / "data").write_bytes(content)
    assert "damaged" not in refusal(tmp_path / "data", POOLED, "unreadable_file", "CSV").message


def test_a_table_of_the_first_format_opens(tmp_path):
    frame = CLEAN.with_columns(day=pl.lit("2021-05-13"))
    frame.write_parquet(tmp_path / "stored", metadata={"sega": json.dumps({"format": 1, "notes": ["Kept."]})})
    table = sega.read(tmp_path / "stored")
    assert table.frame.equals(frame)
    assert table.provenance.notes == ("Kept.",)
