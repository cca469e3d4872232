"""Cells that are not plain numbers give the clean table's design and one notice, or a message with a remedy."""

import datetime
import pickle
import zipfile

import numpy as np
import polars as pl
import pytest

import sega
from sega.files import text
from sega.files.table import write_table
from sega.formula.columns import Columns
from sega.models.choice.encoding import encode as encode_cases
from sega.models.outcome.encoding import encode as encode_rows
from tests.data.support import LONG, PANEL, POOLED, WIDE, assert_same, long, panel, prepare, refusal, warning, wide


@pytest.fixture
def saved(tmp_path):
    def save(frame):
        frame.write_csv(tmp_path / "data.csv")
        return tmp_path / "data.csv"

    return save


@pytest.fixture
def column(saved):
    return lambda cells: Columns(saved(pl.DataFrame({"v": cells, "n": range(len(cells))})), ["v"])


def sources(path, **options):
    """Every way that a file reaches a fit."""
    table, stored, packed = sega.read(path, **options), path.with_name("stored"), path.with_name("packed")
    write_table(table, stored)
    with zipfile.ZipFile(packed, "w") as archive:
        archive.write(path, "data.csv")
    others = [sega.read(source, **options) for source in (packed, pl.read_csv(path, infer_schema=False))]
    return [table, stored, pickle.loads(pickle.dumps(table)), *others]


@pytest.mark.parametrize(
    "pair", [("1.1", "1.10"), ("1e3", "1000"), ("01.5", "1.5"), ("12345678901234567.1", "12345678901234567.2")]
)
@pytest.mark.parametrize("block_bytes", [2048, 2**22])
def test_ids_that_are_one_number_stay_apart(saved, monkeypatch, pair, block_bytes):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    frame = panel().with_columns(pl.col("person").cast(pl.String).replace(["249", "250"], pair))
    for source in sources(saved(frame)):
        design = prepare(source, PANEL)
        assert design.n_units == 150
        assert f"'{pair[0]}' and '{pair[1]}'" in warning(design, "reinterpreted")


def test_levels_clusters_and_alternatives_that_are_one_number(saved):
    codes = ["1.1", "1.10", "2.1"]
    path = saved(panel().with_columns(pl.col("region").replace(["east", "north", "south"], codes)))
    assert prepare(path, POOLED, formula="y ~ C(region)").coefficient_names[1:] == (
        "C(region)[T.1.10]",
        "C(region)[T.2.1]",
    )
    assert not prepare(path, POOLED, formula="y ~ region", cluster="person").warnings
    frame = long().with_columns(
        pl.col("mode").replace(["air", "bus", "car"], codes), person=pl.format("1.{}", pl.col("person") - 100)
    )
    design = prepare(saved(frame), LONG, cluster="person", alternatives=codes)
    assert (design.n_units, design.clusters.max() + 1) == (600, 600)
    assert "Intercept[1.10]" in design.coefficient_names


@pytest.mark.parametrize("codes", [["1.1", "1.10", "2.10"], ["01", "1", "2"]])
def test_new_data_with_one_of_two_spellings_get_that_level(saved, codes):
    frame = panel().with_columns(pl.col("region").replace(["east", "north", "south"], codes))
    encoding = prepare(saved(frame), POOLED, formula="y ~ C(region)").encoding
    for position, code in enumerate(codes):
        for source in sources(saved(frame.filter(pl.col("region") == code).head(1))):
            assert encode_rows(encoding, source).raw.labels["region"].codes.tolist() == [position]


def test_new_data_with_one_of_two_spellings_get_that_alternative(saved):
    codes = ["1.1", "1.10", "2.1"]
    frame = long().with_columns(pl.col("mode").replace(["air", "bus", "car"], codes))
    encoding = prepare(saved(frame), LONG, alternatives=codes).encoding
    cases = encode_cases(encoding, saved(frame.filter(pl.col("mode") != "1.1")))
    assert cases.offered.any(axis=0).tolist() == [False, True, True]


def test_a_number_that_could_be_either_of_two_levels_is_refused(saved):
    frame = panel().with_columns(pl.col("region").replace(["east", "north", "south"], ["1.1", "1.10", "2.1"]))
    encoding = prepare(saved(frame), POOLED, formula="y ~ C(region)").encoding
    with pytest.raises(sega.SegaError, match=r"number 1\.1, and the model keeps the labels '1\.1' and '1\.10' apart"):
        encode_rows(encoding, frame.with_columns(region=1.1))
    assert set(encode_rows(encoding, frame.with_columns(region=2.1)).raw.labels["region"].codes) == {2}


def test_a_whole_id_may_be_written_with_a_point(column):
    assert column(["7", "7.0", "8", "8.0"]).ids("v", "group")[0].tolist() == [0, 0, 1, 1]


def test_ids_shortened_by_a_spreadsheet_are_refused(saved):
    frame = panel().with_columns(person=pl.format("1.23{}E+12", pl.col("person") // 2))
    refusal(saved(frame), PANEL, "rounded_ids", "'person'")


def test_a_fit_says_when_the_spellings_have_gone(saved, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 2048)
    path = saved(panel().with_columns(pl.col("person") / 10))
    table = sega.read(path)
    path.unlink()
    assert "by value" in warning(prepare(table, PANEL), "reading_guessed")


def test_a_missing_value_code_never_removes_an_id(saved):
    frame = panel().with_columns(pl.col("person") - 100, age=pl.col("age").replace(30, 99))
    clean = prepare(frame.filter(pl.col("age") != 99), PANEL)
    for source in (*sources(saved(frame), missing=99), sega.read(frame, missing=99)):
        design = prepare(source, PANEL)
        assert_same(design, clean)
        assert "'99'" in warning(design, "reinterpreted")


def test_namibia_is_a_country(column):
    assert column(["ZA", "NA", "BW", None]).ids("v", "group")[0].tolist() == [2, 1, 0, -1]
    assert column(["Chad", "NA", "Mali"]).ids("v", "group")[0].tolist() == [0, -1, 1]


def test_none_is_an_alternative_beside_numbered_ones(saved):
    frame = wide().with_columns(pl.col("choice").replace(["air", "bus", "car"], ["1", "2", "none"]))
    path = saved(frame.rename({"price_air": "price_1", "price_bus": "price_2", "price_car": "price_none"}))
    for source in sources(path):
        assert prepare(source, WIDE).n_units == 600


DAY = (datetime.date(2021, 5, 13) - datetime.date(1970, 1, 1)).days
ERRORS = ["#DIV/0!", "#NAME?", "#¡VALOR!", "#WERT!", "#NV", "#N/D", "#ЗНАЧ!", "#Н/Д", "Err:502", "#####"]
READINGS = [
    (["1.5", *ERRORS], [1.5] + [np.nan] * 10, "10 cells"),
    (["34%", "2.5 %", "-1%", "0"], [34, 2.5, -1, 0], "34%"),
    ([" $ 1,200.50 ", " $ -   ", " $ (3.25)", "($4.00)", "-$.5"], [1200.5, 0, -3.25, -4, -0.5], "dash"),
    (["1.50 ", " -   "], [1.5, 0], "dash"),
    (["CHF 7'271", "CHF 12.-", "CHF -3"], [7271, 12, -3], "CHF"),
    (["1.200,50 zł", "3,00 zł"], [1200.5, 3], "zł"),
    (["R$ 5", "R$7"], [5, 7], "R$"),
    (["Rs. 1,20,000", "Rs. 5.5"], [120000, 5.5], "Rs."),
    (["１，２００．５円", "－３円"], [1200.5, -3], "円"),
    (["₹5", "7"], [5, 7], "₹"),
    (["12.5 kg", "3 kg"], [12.5, 3], "kg"),
    (["2021-05-13", None, "9999-12-31"], [DAY, np.nan, np.nan], "1970"),
    (["2021-05-13T06:00:00Z", "2021-05-13 14:00:00+02:00"], [DAY + 0.25, DAY + 0.5], "1970"),
    (["13/05/2021", "1/6/2021"], [DAY, DAY + 19], "day first"),
    (["5/13/2021 12:00 AM", "5/13/2021 6:00 PM"], [DAY, DAY + 0.75], "month first"),
    (["01.06.2021", "02.06.2021"], [DAY + 19, DAY + 20], "day first"),
    (["13may2021", "1 June 2021"], [DAY, DAY + 19], "1970"),
    (["May 13, 2021", "June 1, 2021"], [DAY, DAY + 19], "1970"),
    (["1:30:30", "26:00:00", "1 days 00:05:00"], [90.5, 1560, 1445], "minutes"),
    (["1:30", "0:05"], [90, 5], "1:30 as 90"),
    (["1h 30m", "45 min", "PT2H"], [90, 45, 120], "minutes"),
]


@pytest.mark.parametrize(("cells", "values", "phrase"), READINGS)
def test_read_as_numbers_with_one_notice(column, cells, values, phrase):
    columns = column(cells)
    assert not columns.is_category("v", "formula")
    np.testing.assert_allclose(columns.numbers("v", "formula"), values, rtol=1e-12)
    assert phrase in warning(columns, "reinterpreted")


def test_typed_dates_and_durations():
    frame = pl.DataFrame({"day": [datetime.date(2021, 5, 13)], "span": [datetime.timedelta(days=1, seconds=90)]})
    assert [Columns(frame, [name]).numbers(name, "formula")[0] for name in frame.columns] == [DAY, 1441.5]


@pytest.mark.parametrize(
    ("cells", "code", "phrase"),
    [
        (["01/02/2021", "03/04/2021"], "ambiguous_date", "year-month-day"),
        (["$5", "€6", "$7"], "not_a_number", "one currency"),
        (["2021-05-13", "unknown", "2021-05-14"], "not_a_number", "'unknown'"),
        (["2021-05-13", "2021-02-30", "2021-05-14"], "not_a_number", "'2021-02-30'"),
        (["0.34", "34%"], "not_a_number", "'34%'"),
        (["1.5", "-", "2"], "not_a_number", "write 0"),
        (["1.5", "<1", "2"], "not_a_number", "censored"),
    ],
)
def test_what_could_be_read_two_ways_is_refused(column, cells, code, phrase):
    with pytest.raises(sega.SegaError, match=phrase) as caught:
        column(cells).numbers("v", "formula")
    assert caught.value.code == code


@pytest.mark.parametrize(
    "cells",
    [
        ["18-24", "65+", "65+"],
        ["<18", "18–64", ">64"],
        ["0", "1", "2", "3+"],
        ["Q1", "Q2"],
        ["20s", "30s"],
        ["#A", "#B"],
    ],
)
def test_bands_and_codes_are_categories(column, cells):
    columns = column(cells)
    assert columns.is_category("v", "formula")
    assert set(columns.labels("v", "formula").levels) == set(cells)


def test_levels_keep_their_percent_signs(column):
    assert column(["10%", "20%"]).labels("v", "formula").levels == ("10%", "20%")


def test_bounds_are_censored_values_where_the_limits_agree(saved):
    clean, limits = panel().with_columns(pl.col("y").clip(0.05, 2)), {"lower": 0.05, "upper": 2}
    path = saved(clean.with_columns(pl.col("y").cast(pl.String).replace(["0.05", "2.0"], ["<0.05", "> 2"])))
    logs = {"formula": "log(y) ~ x", "lower": np.log(0.05), "upper": np.log(2)}
    for spec in (limits, limits | {"lower": 0.1}, logs, {"formula": "I(-y) ~ x", "lower": -2, "upper": -0.05}):
        design = prepare(path, POOLED | spec)
        assert_same(design, prepare(clean, POOLED | spec))
        assert "censored" in warning(design, "reinterpreted")
    refusal(path, POOLED, "bound_not_at_limit", "'lower' to 0.05", upper=2)
    refusal(path, POOLED, "bound_not_at_limit", "'upper' to 2.0", lower=0.05, upper=3)


def test_a_dash_in_an_outcome_without_zeros_is_zero(saved):
    path = saved(panel().with_columns(pl.col("y").cast(pl.String).replace("0.0", "-")))
    assert_same(prepare(path, POOLED), prepare(panel(), POOLED))


@pytest.mark.parametrize(
    "extra",
    [["EUR,m2,years"], ["[1000 EUR],,(a)"], ["Spent?,How far?,Age?", '"{""ImportId"":""QID1""}",b,c'], ["EUR,%,-", ""]],
)
def test_rows_that_describe_the_columns(tmp_path, extra):
    header, *lines = panel().select("y", "x", "age").write_csv().splitlines()
    (tmp_path / "data").write_text("\n".join([header, *extra, *lines]))
    design = prepare(tmp_path / "data", POOLED)
    assert_same(design, prepare(panel(), POOLED))
    assert "under the column names" in warning(design, "reinterpreted")


@pytest.mark.parametrize("first", ["bus,refused", "NA,NA", "tram,<5", "tram,#DIV/0!"])
def test_an_odd_first_row_is_still_data(tmp_path, first):
    (tmp_path / "data").write_text(f"mode,x\n{first}\n" + "bus,1\ncar,2\n" * 5)
    assert sega.read(tmp_path / "data").frame.height == 11
