"""A text file, however it was saved, gives the clean file's table or a message that says how to settle it."""

import bz2
import gzip
import lzma
import re
import zipfile

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sega
from sega.files import text
from tests.data.support import POOLED, assert_same, panel, prepare, refusal, said, warning

CLEAN = "id,café,price,sales\n1,Zürich,1.5,1200\n2,Genève,-0.25,35\n3,Bern,,1234567\n4,Bern,1040.125,7\n"
EXPECTED = {
    "id": [1, 2, 3, 4],
    "café": ["Zürich", "Genève", "Bern", "Bern"],
    "price": [1.5, -0.25, None, 1040.125],
    "sales": [1200, 35, 1234567, 7],
}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED_AS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows code page": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r").encode(),
    "no last line end": CLEAN.strip().encode(),
    "decomposed accent in a name": CLEAN.replace("é,price", "e\u0301,price").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "bars": CLEAN.replace(",", "|").encode(),
    "spaces": CLEAN.replace(",,", ",NA,").replace(",", "   ").encode(),
    "decimal commas": EUROPEAN.encode(),
    "declared delimiter": f"sep=;\n{EUROPEAN}".encode(),
    "european thousands": EUROPEAN.replace("1200", "1.200").replace("1234567", "1.234.567").encode(),
    "spaced thousands": EUROPEAN.replace("1200", "1\u00a0200").replace("1040", "1 040").encode(),
    "swiss thousands": CLEAN.replace("1200", "1'200").encode(),
    "quoted thousands": CLEAN.replace("1200", '"1,200"').replace("1040.125", '"1,040.125"').encode(),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN).encode(),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN).encode(),
    "currency": CLEAN.replace("1.5", "$1.5").replace("-0.25", "-$0.25").replace("1040", "$1040").encode(),
    "true minus": CLEAN.replace("-", "−").encode(),
    "negatives in brackets": CLEAN.replace("-0.25", "(0.25)").encode(),
    "trailing minus": EUROPEAN.replace("-0,25", "0,25-").encode(),
    "title": f"Sales by shop, 2024\n\n{CLEAN}".encode(),
    "padded title": f"Sales,,,\nExported,2024-01-05,,\n,,,\n{CLEAN}".encode(),
    "comments": f"# shops, prices, sales, more\n{CLEAN}".encode(),
    "footer": f"{CLEAN}Total,,1041.375,1235809\n\nSource: our tills\n".encode(),
    "empty rows": ("\n" + CLEAN.replace("\n", "\n\n,,,\n")).encode(),
    "padded cells": CLEAN.replace(",", " ,  ").replace("\n", " \n").encode(),
    "trailing delimiter": CLEAN.replace("\n", ",\n").replace("sales,", "sales").encode(),
    "joined files": CLEAN.replace("3,Bern", "id,café,price,sales\n3,Bern").encode(),
    **{f"missing as {mark}": CLEAN.replace(",,", f",{mark},").encode() for mark in ("NA", ".", " ", "#N/A", "null")},
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "data [1]"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def refused(path, code, *phrases, **options):
    with pytest.raises(sega.SegaError) as caught:
        sega.read(path, **options)
    return said(caught.value, code, *phrases)


@pytest.mark.parametrize("way", SAVED_AS)
def test_gives_the_clean_table(saved, way):
    assert sega.read(saved(SAVED_AS[way])).frame.to_dict(as_series=False) == EXPECTED


def test_zip_with_one_table_or_several(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (("data/shops.csv", CLEAN), ("__MACOSX/._shops.csv", "x"), ("README.txt", "Hello")):
            archive.writestr(name, content)
    assert sega.read(tmp_path / "a.zip").frame.to_dict(as_series=False) == EXPECTED
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("other.csv", "a,b\n1,2\n")
    assert refused(tmp_path / "a.zip", "choose_sheet", "data/shops.csv", "other.csv").field == "sheet"
    assert sega.read(tmp_path / "a.zip", sheet="other.csv").frame.rows() == [(1, 2)]


@pytest.mark.parametrize("header", ['"","a","b"', '"a","b"'])
def test_row_numbers_from_r(saved, header):
    frame = sega.read(saved(f'{header}\n"1",5,6\n"2",7,8\n')).frame
    assert frame.to_dict(as_series=False) == {"column_1": [1, 2], "a": [5, 7], "b": [6, 8]}


def test_repeated_names_cannot_be_used_by_accident(saved):
    refusal(saved("y,x,x\n1,2,3\n0,4,5\n"), POOLED, "missing_column", "x_2", "x_3", formula="y ~ x")


@pytest.mark.parametrize(("decimal", "values"), [(".", [1.234, 987]), (",", [1234, 987])])
def test_ambiguous_number_is_settled_by_an_option(saved, decimal, values):
    path = saved("a;b\n1.234;x\n987;y\n")
    assert refused(path, "ambiguous_number", "'a'", "1.234", "1234").field == "decimal"
    assert sega.read(path, decimal=decimal).frame["a"].to_list() == values


def test_a_guess_is_repeated_by_the_fit_that_uses_the_column(saved):
    lines = [f'{y},"{1000 + 37 * y * y:,}",{y % 3}' for y in range(12)]
    path = saved("\n".join(["y,x,z", *lines]))
    assert "1,000" in warning(prepare(path, POOLED, formula="y ~ x"), "reading_guessed")
    assert not prepare(path, POOLED, formula="y ~ z").warnings


def test_columns_that_disagree_on_the_decimal_mark(saved):
    path = saved("\n".join(["y\tx", *(f"{y}.5\t{y % 3},{y % 4}" for y in range(12))]))
    assert "'x'" in warning(prepare(path, POOLED, formula="y ~ x"), "reading_guessed")
    assert sega.read(path, decimal=".").frame["x"][1] == "1,1"


def test_other_code_pages_need_the_option(saved):
    path = saved("цена,y\n1,2\n3,0\n".encode("cp1251"))
    refusal(path, POOLED, "missing_column", "'encoding'", formula="y ~ цена")
    assert sega.read(path, encoding="cp1251").frame.columns == ["цена", "y"]
    assert refused(path, "bad_encoding", encoding="utf-8").field == "encoding"


def test_own_missing_markers(saved):
    frame = sega.read(saved("a,b\n-99,refused\n2.5,3\n"), missing=["-99", "refused"]).frame
    assert frame.rows() == [(None, None), (2.5, 3)]


def test_none_is_a_label_among_words(saved):
    assert sega.read(saved("a,b\nNone,None\nbus,2\n")).frame.rows() == [("None", None), ("bus", 2)]


@pytest.mark.parametrize(
    "ids", [["007", "07", "7"], ["9007199254740992", "9007199254740993"], ["1" + "0" * 22, "1" + "0" * 21 + "1"]]
)
def test_ids_keep_every_digit(saved, ids):
    frame = sega.read(saved("id,x\n" + "".join(f"{name},1.5\n" for name in ids))).frame
    assert [str(name) for name in frame["id"]] == ids


def test_text_first_seen_at_row_500000(saved):
    rows = [f"{number % 7},{number % 11},{number % 13}" for number in range(500_010)]
    rows[499_999] = "1,2,n.d."
    path = saved("\n".join(["y,age,x", *rows]))
    refusal(path, POOLED, "not_a_number", "'x'", "row 500000", "'n.d.'")
    assert prepare(path, POOLED, formula="y ~ age").n_units == 500_010
    assert prepare(sega.read(path, missing="n.d."), POOLED).n_units == 500_009


def test_late_surprises_in_later_blocks(saved, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 2048)
    rows = [f'{number},{number},{number},"a,\nb",x' for number in range(1, 1000)] + ['007,0.5,"1,000",c,é']
    frame = sega.read(saved("\n".join(["id,float,grouped,note,accent", *rows]).encode("cp1252"))).frame
    assert frame.height == 1000
    assert frame.rows()[-2:] == [("999", 999.0, 999, "a,\nb", "x"), ("007", 0.5, 1000, "c", "é")]


def test_late_point_among_decimal_commas_is_not_taken_as_a_decimal(saved, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 2048)
    frame = sega.read(saved("a;b\n" + "1,5;20\n" * 900 + "2;1.200\n")).frame
    assert frame.row(-1) == (2.0, 1200)


@pytest.mark.parametrize("cell", ["12%", "<5", "1,5", "n.d.", "-"])
def test_a_numeric_column_never_becomes_categories(saved, cell):
    lines = panel().select("y", "age", "x").write_csv().splitlines()
    lines[40] = f'1,30,"{cell}"'
    refusal(saved("\n".join(lines)), POOLED, "not_a_number", "'x'", "row 40", f"'{cell}'", "C(x)")


@pytest.mark.parametrize(
    ("content", "code", "phrase"),
    [
        (b"", "empty_table", "no data"),
        (b"a,b\n", "empty_table", "no rows"),
        (b"1,2\n3,4\n", "no_header", "header_row"),
        (b"a,b,c\n1,2,3\n4,5,6\n1,5,2,3\n7,8,9\n", "ragged_rows", "Line 4 has 4 cells"),
        (b'a,b,c\n1,2,3\n4,"5,6\n7,8,9\n1,2,3\n', "ragged_rows", "line 3"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x81", "unreadable_file", "format"),
        (b'[{"a": 1, "b": 2}]', "unreadable_file", "JSON"),
        (gzip.compress(CLEAN.encode())[:-12], "unreadable_file", "damaged"),
        (b"PAR1\x15\x04 cut short", "unreadable_file", "Parquet"),
    ],
)
def test_broken_files(saved, content, code, phrase):
    refused(saved(content), code, phrase)


def test_missing_file_and_bad_options(tmp_path, saved):
    refused(tmp_path / "absent.csv", "file_not_found", "absent.csv")
    refused(tmp_path, "file_not_found")
    assert refused(saved(CLEAN), "bad_option", "delimiter", delimeter=";").field == "delimeter"
    for options in ({"encoding": "klingon"}, {"encoding": "rot13"}, {"decimal": ";"}, {"header_row": 0}):
        assert refused(saved(CLEAN), "bad_option", **options).field == next(iter(options))


def test_a_messy_file_gives_the_clean_design(saved):
    tidy = panel()
    messy = "Household panel\n\n" + tidy.write_csv(separator=";", decimal_comma=True, line_terminator="\r\n")
    path, spec = saved(messy.encode("utf-16")), POOLED | {"formula": "y ~ x + region", "group": "person"}
    assert_frame_equal(sega.read(path).frame, tidy, check_dtypes=False)
    assert_same(prepare(path, spec), prepare(tidy, spec))
    assert sega.read(path).frame["week"].dtype == pl.Int8
