"""From a table and a specification to a checked Tobit design."""

from dataclasses import replace
from typing import Any

import numpy as np

from sega.core import limits
from sega.core.arrays import Flags, Floats, Integers
from sega.core.errors import SegaError
from sega.core.spec import Spec
from sega.core.threads import thread_pool
from sega.core.wording import Units
from sega.formula.rank import check_rank
from sega.formula.sample import (
    check_enough,
    check_names,
    checked_clusters,
    fingerprint,
    refuse_varying,
    tally,
    weighting_notices,
)
from sega.formula.summary import summarise
from sega.models.outcome import checks
from sega.models.outcome.design import TobitDesign, parameter_layout
from sega.models.outcome.encoding import Encoding, Rows
from sega.models.outcome.gather import Sample, gather, parse
from sega.models.outcome.matrix import moments, pieces, sparse_rows
from sega.models.outcome.perfect_fit import check_perfect_fit

SIZING_ROWS = 4096


def prepare(data: Any, spec: Spec) -> TobitDesign:
    with thread_pool():
        return _design(*_encode(data, spec))


def _encode(data: Any, spec: Spec) -> tuple[Rows, int]:
    sample, uses, n_table_rows = gather(data, spec, None, fitting=True)
    sample = replace(sample, raw=sample.raw.without_unused_levels())
    variables = summarise(sample.raw, uses, sample.weights, None, sample.frequencies)
    encoding = Encoding(spec=spec, variables=variables, lower=_typical(sample.lower), upper=_typical(sample.upper))
    return Rows(**vars(sample), encoding=encoding), n_table_rows


def _design(rows: Rows, n_table_rows: int) -> TobitDesign:
    spec, fixed, random = rows.encoding.spec, rows.encoding.fixed, rows.encoding.random
    if not fixed.width:
        raise SegaError("bad_formula", "The formula has no terms. Use y ~ 1 for an intercept alone.", "formula")
    checks.check_random_size(random.width, spec)
    layout = parameter_layout(spec, tuple(fixed.names), tuple(random.names))
    n_parameters = layout.n_free
    limits.check_parameters(n_parameters, "the formula's terms", "Remove some.")
    check_names([*fixed.names, "sigma2"])
    outcome, censoring = censor(rows)
    warnings = [*rows.warnings, *checks.check_censoring(rows, outcome, censoring, parse(spec)[0].outcome.text)]
    n_rows = tally(np.ones(len(rows), bool), rows.frequencies)
    check_enough(n_rows, "row", n_parameters - 1)
    group_starts = find_group_starts(rows)
    _check_memory(rows, len(group_starts) - 1, n_parameters)
    given = {"frequency": rows.frequencies, "weights": rows.weights, "cluster": rows.clusters}
    frequencies, weights, clusters = (_per_group(rows, key, array, group_starts) for key, array in given.items())
    clusters, few = checked_clusters(clusters, spec, n_parameters)
    gram = check_rank(moments(fixed, rows.raw, range(len(rows))), fixed.names, fixed.owners, "formula")
    checks.check_separation(rows, censoring)
    if spec.group is not None:
        warnings += checks.check_random(rows, outcome, group_starts)
    warnings += check_perfect_fit(rows, outcome - rows.offset, censoring, group_starts)
    return TobitDesign(
        layout=layout,
        gram=gram,
        weights=np.array(weights, np.float64),
        frequencies=frequencies,
        clusters=clusters,
        n_rows=n_rows,
        warnings=(*warnings, *few, *weighting_notices(spec, weights, frequencies)),
        summary=_summary(rows, censoring, group_starts, n_table_rows),
        encoding=rows.encoding.to_dict(),
        fingerprint=fingerprint("tobit", rows.rows, outcome, censoring, rows.weights),
        outcome=outcome - rows.offset if fixed.offsets else outcome,
        censoring=censoring,
        fixed=rows.fixed,
        random=rows.random,
        group_starts=group_starts,
    )


def _typical(limit: Floats) -> float | None:
    finite = limit[:1] if limit.strides == (0,) else limit
    finite = finite[np.isfinite(finite)]
    return float(finite.mean()) if len(finite) else None


def censor(sample: Sample) -> tuple[Floats, Integers]:
    """A value equal to its limit in single precision is at the limit: Stata stores 1.9 as 1.89999998."""
    assert sample.outcome is not None
    outcome, censoring = np.array(sample.outcome), np.zeros(len(sample), np.int8)
    for piece in pieces(len(sample)):
        for side, limit in ((-1, sample.lower[piece]), (1, sample.upper[piece])):
            with np.errstate(over="ignore"):
                reached: Flags = (side * outcome[piece] >= side * limit) | (outcome[piece] == limit.astype(np.float32))
            np.copyto(outcome[piece], limit, where=reached)
            np.copyto(censoring[piece], side, where=reached)
    return outcome, censoring


def find_group_starts(sample: Sample) -> Integers:
    if sample.groups is None:
        return np.arange(len(sample) + 1, dtype=np.int64)
    return np.concatenate([[0], np.flatnonzero(sample.groups[1:] != sample.groups[:-1]) + 1, [len(sample)]])


def _per_group(rows: Rows, key: str, array: Any, group_starts: Integers) -> Any:
    firsts = group_starts[:-1]
    if array is None:
        return None
    if (name := getattr(rows.encoding.spec, key)) is not None and rows.groups is not None:
        varying = np.minimum.reduceat(array, firsts) != np.maximum.reduceat(array, firsts)
        refuse_varying(name, key, Units("group", rows.groups[firsts], rows.group_labels), varying)
    return array[firsts]


def _check_memory(rows: Rows, n_groups: int, n_parameters: int) -> None:
    """Size the design from a few rows, before it is allocated."""
    few = rows.take(slice(None, None, max(1, len(rows) // SIZING_ROWS)))
    entries = len(sparse_rows(rows.encoding.fixed, few.raw, len(few)).values) / len(few)
    row_bytes = 12 * entries + 8 * rows.encoding.random.width + 17
    limits.check_memory(limits.memory_for(int(len(rows) * row_bytes), n_groups, n_parameters))


def _summary(rows: Rows, censoring: Integers, group_starts: Integers, n_table_rows: int) -> dict[str, Any]:
    counts = {"n_left_censored": censoring < 0, "n_uncensored": censoring == 0, "n_right_censored": censoring > 0}
    sizes = None if rows.groups is None else np.diff(group_starts)
    copies = None if rows.frequencies is None else rows.frequencies[group_starts[:-1]]
    return {name: tally(marked, rows.frequencies) for name, marked in counts.items()} | {
        "n_groups": None if sizes is None else tally(sizes > 0, copies),
        "group_size": None
        if sizes is None
        else {"min": int(sizes.min()), "mean": float(np.average(sizes, weights=copies)), "max": int(sizes.max())},
        "n_dropped": n_table_rows - len(censoring),
    }
