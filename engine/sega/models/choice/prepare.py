"""From a table and a specification to a checked design of choices."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from sega.core import limits
from sega.core.across import total
from sega.core.covariance import Block
from sega.core.errors import SegaError
from sega.core.parameters import ParameterLayout
from sega.core.spec import Spec
from sega.core.threads import thread_pool
from sega.formula.rank import check_rank
from sega.formula.sample import check_enough, check_names
from sega.formula.summary import summarise
from sega.formula.variables import Use, Variable
from sega.models.choice import checks
from sega.models.choice.design import ChoiceDesign, parameter_layout
from sega.models.choice.encoding import Cases, Encoding
from sega.models.choice.gather import Sample, gather, parse
from sega.models.choice.moments import moments
from sega.models.choice.random_terms import find_tastes
from sega.models.choice.separation import check_separation

ErrorBlocks = Callable[[Spec, tuple[str, ...]], tuple[Block, ...]]  # the errors' covariance, given the alternatives


def prepare(data: Any, spec: Spec, errors: ErrorBlocks, most_alternatives: int) -> ChoiceDesign:
    with thread_pool():
        return _design(*_encode(data, spec, errors, most_alternatives), errors)


def _encode(data: Any, spec: Spec, errors: ErrorBlocks, most_alternatives: int) -> tuple[Cases, int]:
    sample, found = gather(data, spec, None, True, most_alternatives)
    _, case, specific = parse(spec)[1]
    free_errors = any(block.structure != "iid" for block in errors(spec, sample.alternatives))
    own_parameters = case.intercept or bool(case.terms or specific.terms) or free_errors
    labels = (*sample.alternatives, *(found.request.left_out or ()))
    if spec.alternatives is None:
        order = np.argsort(-sample.times_chosen(sample.frequencies), kind="stable")
        sample = sample.reordered(order[total(sample.total_by_label(sample.offered))[order] > 0])
    checks.check_chosen(sample, own_parameters)
    modelled = set(sample.alternatives)
    sample = replace(sample, raw=sample.raw.without_unused_levels())
    encoding = Encoding(
        spec=spec,
        variables=_summarise(sample, found.uses),
        alternatives=sample.alternatives,
        left_out=tuple(label for label in labels if label not in modelled),
        aliases=found.aliases,
        blanks=dict(sample.blanks),
        outside=found.request.outside,
        slotted=sample.slots is not None,
    )
    encoding = encoding.model_copy(update={"tastes": find_tastes(encoding)})
    return Cases(**vars(sample), encoding=encoding), found.n_cases


def _summarise(sample: Sample, uses: dict[str, Use]) -> dict[str, Variable]:
    if sample.slots is None:
        return summarise(sample.raw, uses, sample.weights, sample.offered, sample.frequencies, sample.lacking)
    cells = sample.offered & ~sample.lacking(uses)
    pooled = sample.raw.map(lambda array: np.broadcast_to(array, cells.shape)[cells][:, None])
    sizes = np.count_nonzero(cells, axis=1)
    weights = np.repeat(sample.weights / sizes.clip(1), sizes)
    counts = None if sample.frequencies is None else np.repeat(sample.frequencies, sizes)
    return {
        name: variable.model_copy(update={"scope": "attribute"} if sample.raw.is_attribute(name) else {})
        for name, variable in summarise(pooled, uses, weights, np.ones((len(weights), 1), bool), counts).items()
    }


def _design(cases: Cases, n_table_cases: int, errors: ErrorBlocks) -> ChoiceDesign:
    spec, names, tastes = cases.encoding.spec, cases.encoding.by_coefficient("names"), cases.encoding.tastes
    blocks = errors(spec, cases.alternatives)
    layout = parameter_layout(spec, tastes.names(names), blocks, tastes.labels, tastes.signs)
    cases, starts = cases.by_group() if tastes.random else (cases, None)
    assert cases.choices is not None
    _check_size(cases, layout)
    check_names(list(layout.coefficient_names))
    error_block = blocks[0] if blocks else Block(())
    if starts is not None:
        checks.check_random(cases, starts, error_block)
    sampling, notices = cases.sampling(spec, starts, layout.n_free)
    products = moments(cases.regressors)
    checks.check_attributes(cases, products, error_block)
    owners = cases.encoding.by_coefficient("owners")
    gram = check_rank(products, names, owners, "formula", " (as differences between alternatives)")
    check_separation(cases)
    counted = cases.offered if cases.frequencies is None else cases.offered * cases.frequencies[:, None]
    n_offered = total(cases.total_by_label(counted)).astype(np.int64).tolist()
    n_chosen = cases.times_chosen(cases.frequencies).astype(np.int64)
    return ChoiceDesign(
        layout=layout,
        gram=gram,
        **sampling,
        n_rows=int(n_chosen.sum()) if spec.case is None else sum(n_offered),
        warnings=(*cases.warnings, *notices),
        summary={
            "layout": "wide" if spec.case is None else "long",
            "alternatives": list(cases.alternatives),
            "chosen": dict(zip(cases.alternatives, n_chosen.tolist(), strict=True)),
            "offered": dict(zip(cases.alternatives, n_offered, strict=True)),
            "n_dropped": n_table_cases - cases.n_all,
        },
        encoding=cases.encoding.to_dict(),
        fingerprint=cases.fingerprint(),
        alternatives=cases.alternatives,
        regressors=cases.regressors,
        choices=cases.choices.astype(np.int64),
        tastes=tastes,
        group_starts=starts,
    )


def _check_size(cases: Cases, layout: ParameterLayout) -> None:
    """Runs before the regressors are allocated."""
    n_coefficients, n_parameters, n_alternatives = layout.first_entry, layout.n_free, len(cases.alternatives)
    if not n_coefficients:
        raise SegaError("bad_formula", "The formula has no terms. Add an attribute, or the constants.", "formula")
    if layout.block.n_free > n_coefficients:
        cause = f"the covariance of {n_alternatives} alternatives"
        limits.check_parameters(n_parameters, cause, "Use covariance 'factor' or 'independent'.", "covariance")
    remedy = "Remove some. Ending the formula with '| 0' removes the constants."
    limits.check_parameters(n_parameters, "terms with a coefficient for each alternative", remedy)
    check_enough(cases.n_counted, "case", n_parameters)
    generic, case, specific = (terms.width for terms in cases.encoding.terms)
    width = cases.offered.shape[1]
    case_bytes = 8 * (width * (generic + specific) + case + 2) + width
    limits.check_memory(limits.memory_for(len(cases) * case_bytes, len(cases), n_parameters))
