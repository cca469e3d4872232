"""From a table and a specification to a checked design of outcomes."""

from dataclasses import replace
from typing import Any

import numpy as np

from sega.core import limits
from sega.core.across import extent, overall_mean, total
from sega.core.arrays import Floats
from sega.core.errors import SegaError
from sega.core.passes import sum_over
from sega.core.spec import Spec
from sega.core.threads import thread_pool
from sega.formula.rank import check_rank
from sega.formula.sample import check_enough, check_names, tally
from sega.formula.summary import summarise
from sega.models.outcome import checks
from sega.models.outcome.design import OutcomeDesign
from sega.models.outcome.encoding import Encoding, Rows
from sega.models.outcome.gather import gather
from sega.models.outcome.matrix import moments, pieces, sparse_rows
from sega.models.outcome.perfect_fit import check_perfect_fit
from sega.models.outcome.sample import Sample
from sega.models.outcome.separation import check_separation

SIZING_ROWS = 4096


def prepare(data: Any, spec: Spec) -> OutcomeDesign:
    with thread_pool():
        return _design(*_encode(data, spec))


def _encode(data: Any, spec: Spec) -> tuple[Rows, dict[str, Any]]:
    sample, found = gather(data, spec, None, fitting=True)
    sample = replace(sample, raw=sample.raw.without_unused_levels())
    variables = summarise(sample.raw, found.uses, sample.weights, None, sample.frequencies)
    encoding = Encoding(spec=spec, variables=variables, **found.response.settled)
    summary = found.response.summary(sample) | _sizes(sample) | {"n_dropped": found.n_table_rows - sample.n_all}
    return Rows(**vars(sample), encoding=encoding), summary


def _design(rows: Rows, summary: dict[str, Any]) -> OutcomeDesign:
    spec, fixed = rows.encoding.spec, rows.encoding.fixed
    if not fixed.width:
        raise SegaError("bad_formula", "The formula has no terms. Use y ~ 1 for an intercept alone.", "formula")
    checks.check_random_size(rows.encoding.random.width, spec)
    layout, n_parameters = rows.encoding.layout, rows.encoding.layout.n_free
    limits.check_parameters(n_parameters, "the formula's terms", "Remove some.")
    check_names(list(layout.names[: layout.first_entry]))
    n_rows, starts = rows.n_counted, rows.group_starts()
    check_enough(n_rows, "row", n_parameters - 1)
    _check_memory(rows, len(starts) - 1, n_parameters)
    sampling, notices = rows.sampling(spec, starts, n_parameters)
    gram = check_rank(moments(fixed, rows.raw, range(len(rows))), fixed.names, fixed.owners, "formula")
    design = rows.design()
    check_separation(rows, design)
    warnings = [*rows.warnings, *([] if spec.group is None else checks.check_random(rows, starts))]
    warnings += [*check_perfect_fit(rows, design), *notices]
    random_gram = tuple(map(tuple, _random_gram(rows).tolist()))
    return replace(
        design,
        layout=replace(layout, random_gram=random_gram),
        gram=gram,
        **sampling,
        n_rows=n_rows,
        warnings=tuple(warnings),
        summary=summary,
        encoding=rows.encoding.model_copy(update={"random_gram": random_gram}).to_dict(),
        fingerprint=rows.fingerprint(),
    )


def _random_gram(rows: Rows) -> Floats:
    random, weights = rows.random, rows.weights
    [products] = sum_over(pieces(len(rows)), lambda piece: [(random[piece].T * weights[piece]) @ random[piece]])
    return np.divide(*total((products, weights.sum())))


def _check_memory(rows: Rows, n_groups: int, n_parameters: int) -> None:
    """Size the design from a few rows, before it is allocated."""
    few = rows.take(slice(None, None, max(1, len(rows) // SIZING_ROWS)))
    entries = len(sparse_rows(rows.encoding.fixed, few.raw, len(few)).values) / len(few)
    row_bytes = 12 * entries + 8 * rows.encoding.random.width + 17
    limits.check_memory(limits.memory_for(int(len(rows) * row_bytes), n_groups, n_parameters))


def _sizes(sample: Sample) -> dict[str, Any]:
    if sample.groups is None:
        return {"n_groups": None, "group_size": None}
    starts = sample.group_starts()
    sizes, copies = np.diff(starts), None if sample.frequencies is None else sample.frequencies[starts[:-1]]
    mean, (least, most) = float(overall_mean(sizes, copies)), extent(sizes)
    return {
        "n_groups": tally(sizes > 0, copies),
        "group_size": {"min": int(least), "mean": mean, "max": int(most)},
    }
