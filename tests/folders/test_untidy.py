"""Files that differ from each other. Levels, scales and checks must be those of the whole folder."""

import datetime

import numpy as np
import polars as pl
import pytest

import sega
from sega.core.across import NeedsOneTable
from sega.files import shared
from sega.files.folder import as_folder
from sega.fitting import prepare
from sega.spec import Spec
from sega.spread.parts import Parts
from sega.spread.runner import Local
from tests.estimation.support import CHOICE, PANEL, choices, equicorrelated
from tests.folders.support import LONG_LOGIT, assert_close, assert_same_fit, many_labels, outcomes, write_folder

POOLED = {"model": "tobit", "formula": "y ~ x"}
LOGIT = CHOICE | {"model": "mnl"}


def write(path, *frames):
    for number, frame in enumerate(frames):
        frame.write_parquet(path / f"part-{number}.parquet")
    return path


def in_parts(folder, spec):
    """The design, as the first file has it."""
    return Parts(Local(), as_folder(folder), lambda file: prepare(file, Spec.parse(spec))).first(lambda design: design)


def same_design(folder, spec):
    found, whole = in_parts(folder, spec), prepare(sega.read(folder), Spec.parse(spec))
    assert (found.layout.names, found.fingerprint) == (whole.layout.names, whole.fingerprint)
    assert_close([found.summary, found.gram.tolist()], [whole.summary, whole.gram.tolist()])
    assert [notice.code for notice in found.warnings] == [notice.code for notice in whole.warnings]
    return found


def refusal(folder, spec):
    with pytest.raises(sega.SegaError) as caught:
        in_parts(folder, spec)
    return caught.value


def halves(frame):
    return frame.head(frame.height // 2), frame.slice(frame.height // 2)


def test_a_level_or_an_alternative_that_one_file_lacks(tmp_path):
    frame = choices(900, equicorrelated(2)).with_columns(area=pl.Series(["north", "south", "West"] * 300))
    frame = frame.sort("choice", "area", descending=True)
    found = same_design(write_folder(tmp_path, frame, count=8), LOGIT | {"formula": "choice ~ price | area"})
    assert found.encoding["variables"]["area"]["levels"] == ["north", "south", "West"]


def test_types_that_differ_between_files(tmp_path):
    first, second = halves(outcomes().with_columns(size=pl.col("id") % 4, kind=(pl.col("id") % 3).cast(pl.String)))
    first = first.with_columns(pl.col("x").cast(pl.Float32), colour=pl.lit("red", pl.Categorical), note=None)
    second = second.with_columns(
        pl.col("size") + 0.5,
        pl.col("kind").replace("2", "other"),
        colour=pl.lit("blue", pl.Categorical),
        note=pl.lit("a"),
    )
    found = same_design(write(tmp_path, first, second), POOLED | {"formula": "y ~ x + size + C(kind) + colour:x"})
    assert found.encoding["variables"]["kind"]["levels"] == ["0", "1", "2", "other"]


def test_spellings_merge_under_the_commonest_of_all_files(tmp_path):
    frame = outcomes().with_columns(area=pl.when(pl.col("season") == 0).then(pl.lit("east")).otherwise(pl.lit("west")))
    folder = write(tmp_path, frame.head(50).with_columns(pl.col("area").str.to_uppercase()), frame.slice(50))
    assert same_design(folder, POOLED | {"formula": "y ~ area"}).layout.names[1] == "area[T.west]"


def test_dates_are_days_in_every_file(tmp_path):
    days = pl.lit(datetime.date(2024, 1, 1)) + pl.duration(days=pl.col("id"))
    found = same_design(write_folder(tmp_path, outcomes().with_columns(day=days)), POOLED | {"formula": "y ~ day"})
    assert found.encoding["variables"]["day"]["low"] == 19_723


def test_partition_folders_are_columns_and_clutter_is_passed_over(tmp_path):
    frame = outcomes().with_columns(year=2020 + pl.col("season"), area=pl.format("a/{}", pl.col("id") % 2))
    frame.write_parquet(tmp_path, partition_by=["year", "area"])
    for path in tmp_path.rglob("*.parquet"):
        pl.read_parquet(path, hive_partitioning=False).drop("year", "area").write_parquet(path)
    for name in ("_SUCCESS", ".part-0.crc", "extra.csv"):
        (tmp_path / name).write_text("y,x\n1,2\n")
    frame.clear().write_parquet(tmp_path / "empty.parquet")
    found = same_design(tmp_path, POOLED | {"formula": "y ~ year + area", "where": "year > 2020", "cluster": "id"})
    assert found.layout.names[:3] == ("Intercept", "year", "area[T.a/1]")
    assert found.n_rows == frame.filter(pl.col("year") > 2020).height
    assert "'extra.csv' is not Parquet" in found.warnings[0].message


def test_dropped_rows_are_counted_over_all_files(tmp_path):
    first, second = halves(outcomes().drop("id"))
    second = second.with_columns(pl.when(pl.int_range(pl.len()) >= 5).then("x"))
    [notice] = same_design(write(tmp_path, first, second, first.head(7).drop("x")), POOLED).warnings[:1]
    assert notice.message.startswith("Dropped 12 rows (rows 1, 2, 3, … in part-1.parquet) of ")


def test_a_fault_in_one_file_names_it(tmp_path):
    first, second = halves(outcomes())
    error = refusal(write(tmp_path, first, second.with_columns(second["x"].scatter(3, np.inf))), POOLED)
    assert error.message.startswith("In 'part-1.parquet': Column 'x' is infinite in 1 row (row 4).")
    (tmp_path / "part-1.parquet").write_bytes(b"PAR1\0cut short")
    for attempt in (lambda: in_parts(tmp_path, POOLED), lambda: sega.read(tmp_path)):
        with pytest.raises(sega.SegaError, match=r"In 'part-1.parquet': .*Parquet file"):
            attempt()


@pytest.mark.parametrize(
    "spec",
    [
        {"model": "binary", "formula": "I(y > 0) ~ x + season"},
        {"model": "ordered", "formula": "level ~ x"},
        {"model": "interval", "formula": "cbind(low, high) ~ x"},
        POOLED | {"upper": 2},
    ],
    ids=lambda spec: spec["model"],
)
def test_files_sorted_by_outcome_are_not_taken_for_separation(spec, tmp_path):
    same_design(write_folder(tmp_path, outcomes().sort("y"), count=6), spec)


@pytest.mark.parametrize(
    ("spec", "code"),
    [
        ({"model": "binary", "formula": "I(x + season > 1) ~ x + season"}, "separation"),
        ({"model": "binary", "formula": "I(y > 0) ~ x + I(level > 1)"}, "separation"),
        (POOLED | {"formula": "y ~ x + I(high < 0)"}, "separation"),
        (POOLED | {"formula": "y ~ x + I(2 * x)"}, "collinear"),
        (POOLED | {"formula": "low ~ x + high"}, "perfect_fit"),
        (POOLED | {"lower": 100}, "all_censored"),
        (POOLED | {"where": "x > 100"}, "no_rows_left"),
        (POOLED | {"cluster": "season"}, "too_few_clusters"),
    ],
)
def test_what_one_table_refuses_is_refused(spec, code, tmp_path):
    assert refusal(write_folder(tmp_path, outcomes().sort("x")), spec).code == code


def test_separation_of_choices_is_judged_on_all_files(tmp_path):
    frame = choices(900, equicorrelated(2)).with_columns(keen=(pl.col("choice") == "c") & (pl.col("town") < 5))
    spec = LOGIT | {"formula": "choice ~ price | keen"}
    error = refusal(write_folder(tmp_path, frame), spec)
    assert error.code == "separation" and f"{frame['keen'].sum()} cases" in error.message
    frame.head(9).with_columns(keen=True).write_parquet(tmp_path / "more.parquet")
    same_design(tmp_path, spec)


def test_an_attribute_that_is_blank_for_an_alternative_in_one_file_only(tmp_path):
    first, second = halves(choices(900, equicorrelated(2)))
    blank = second.with_columns(price_c=None)
    assert same_design(write(tmp_path, first, blank), LOGIT).summary["n_dropped"] == second.height
    assert same_design(write(tmp_path, blank, blank), LOGIT).encoding["blanks"] == {"price": ["c"]}


@pytest.mark.parametrize(("frame", "spec", "words"), [
    (outcomes(), PANEL, "1 group is split between files: 'id' is 0"),
    (many_labels(), LONG_LOGIT | {"formula": "chosen ~ price | 0"}, "1 case is split between files: 'trip' is 0"),
], ids=["group", "case"])  # fmt: skip
def test_a_split_unit_is_named_and_without_a_cluster_brought_together(frame, spec, words, tmp_path):
    error = refusal(write(tmp_path, frame.head(1), frame.slice(1)), spec)
    assert isinstance(error, NeedsOneTable) and error.code == "split_unit"
    assert error.message.startswith(f"{words} in both 'part-0.parquet' and 'part-1.parquet'")
    assert sega.fit(tmp_path, spec) == sega.fit(frame, spec)


def test_ids_in_no_order_are_compared_in_rounds(tmp_path, monkeypatch):
    monkeypatch.setattr(shared, "_IDS_AT_ONCE", 100)
    frame = outcomes().with_columns(pl.format("h{}", "id").alias("id"), pair=pl.col("id") // 2, file=pl.col("id") % 7)
    write(tmp_path, *frame.partition_by("file"))
    spec = PANEL | {"cluster": "pair"}
    assert_same_fit(sega.fit(tmp_path, spec), sega.fit(sega.read(tmp_path), spec))
    frame.tail(3).write_parquet(tmp_path / "late.parquet")
    assert refusal(tmp_path, spec).code == "split_unit"


@pytest.mark.parametrize(("n_ids", "count"), [(900, r"900"), (30_000, r"about (29|30),\d+")])
def test_a_panel_in_weekly_files_is_noticed(n_ids, count, tmp_path):
    generator = np.random.default_rng(0)
    weeks = [pl.DataFrame({"id": range(n_ids), "y": generator.normal(1, 1, n_ids)}) for _ in range(2)]
    [notice] = in_parts(write(tmp_path, *weeks), POOLED | {"formula": "y ~ 1"}).warnings[:1]
    assert notice.code == "repeated_id"
    assert pl.Series([notice.message]).str.contains(f"{2 * n_ids:,} rows share {count} values").item()


@pytest.mark.parametrize(
    ("formula", "cells"), [("y ~ z", (["1,5", "2,5"], ["1.500", "3"])), ("y ~ C(z)", (["1.1", "2"], ["1.10", "2"]))]
)
def test_text_that_only_one_table_can_read_is_read_so(formula, cells, tmp_path):
    frames = [outcomes().head(200).drop("id").with_columns(z=pl.Series(own * 100)) for own in cells]
    spec = POOLED | {"formula": formula}
    assert refusal(write(tmp_path, *frames), spec).code == "files_differ"
    assert sega.fit(tmp_path, spec) == sega.fit(pl.concat(frames), spec)


def test_data_without_outcomes_are_averaged_in_every_file(tmp_path):
    frame = outcomes()
    fit, (first, second) = sega.fit(frame, POOLED), halves(frame)
    folder = write(tmp_path, first, second.with_columns(y=np.inf))
    assert f"Averaged over {frame.height:,} rows." in fit.marginal_effects(folder).notes
    assert fit.predict(folder).equals(fit.predict(frame))


def test_a_file_that_changes_during_a_fit_is_refused(tmp_path):
    folder = as_folder(write_folder(tmp_path, outcomes()))
    outcomes().head(5).write_parquet(tmp_path / "part-1.parquet")
    assert refusal(folder, POOLED).code == "files_changed"


def test_folders_that_hold_no_plain_table_are_refused(tmp_path):
    with pytest.raises(sega.SegaError, match="no Parquet file"):
        sega.fit(tmp_path, POOLED)
    write_folder(tmp_path / "_delta_log", outcomes())
    with pytest.raises(sega.SegaError, match="Delta"):
        sega.fit(write_folder(tmp_path, outcomes()), POOLED)


def test_groups_whose_few_purchases_their_own_effects_could_fit_are_no_perfect_fit(tmp_path):
    frame = outcomes().with_columns(pl.when(pl.col("id").is_first_distinct()).then("y").otherwise(-1).alias("y"))
    same_design(write_folder(tmp_path, frame, "id"), PANEL)
