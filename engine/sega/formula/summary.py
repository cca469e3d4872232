"""What a result remembers of each raw column, so that it can encode profiles and new data without the fitted ones."""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from sega.core.across import agree, merge_sketches, sketch, total
from sega.core.arrays import Flags, Floats
from sega.formula.polynomials import fit_recurrence
from sega.formula.steps import Step
from sega.formula.syntax import Factor
from sega.formula.variables import CHUNK, Scope, Statistic, Use, Values, Variable, averaged_terms

_ENOUGH_FOR_PERCENTILES = 20_011


def summarise(
    values: Values,
    uses: Mapping[str, Use],
    weights: Floats,
    offered: Flags | None,
    frequencies: Floats | None = None,
    lacking: Callable[[Iterable[str]], Flags] = lambda _: np.zeros(1, bool),
) -> dict[str, Variable]:
    """`offered` is None for an outcome model. `lacking` marks the alternatives without one of some attributes."""

    def cells(factor: Factor) -> tuple[Floats, Floats]:
        array = factor.expression.evaluate(values)
        counts = np.ones(len(array)) if frequencies is None else frequencies
        if offered is None or array.shape != offered.shape:
            return array.reshape(-1), counts
        present = offered & ~lacking(factor.expression.columns)
        return array[present], counts[np.nonzero(present)[0]]

    variables = {}
    for name, use in uses.items():
        scope: Scope = "row" if offered is None else "attribute" if values.is_attribute(name) else "case"
        about: dict[str, Any] = {}
        mask = offered if scope == "attribute" else None
        if use.as_number:
            *found, about["usual"], binary = _statistics(values.numbers[name], weights, mask)
            for key, own in zip(("mean", "low", "high"), found, strict=True):
                about[key] = own if scope == "attribute" else own[0]
            about["binary"] = all(binary)
        if use.as_labels:
            labels = values.labels[name]
            pairs = _by_alternative(labels.codes, weights, mask)
            sums = total(np.array([np.bincount(codes, weight, len(labels.levels)) for codes, weight in pairs]))
            shares = (sums / sums.sum(axis=1, keepdims=True)).tolist()
            about |= {"levels": labels.levels, "shares": shares if scope == "attribute" else shares[0]}
        kind: Any = "category" if use.as_labels else "number"
        about["steps"] = [
            Step(text=step.text, mean=_mean(step.evaluate(values), weights, offered), inner=inner)
            for step, inner in use.steps.items()
        ]
        about["polynomials"] = {
            factor.name: fit_recurrence(factor, *cells(factor), use.key) for factor in use.factors if factor.basis
        }
        about["group_means"] = {
            term.text: _mean(values.group_mean(term.text), weights, None)
            for term in averaged_terms(use.factors, uses, values)
        }
        flags = {key: getattr(use, key) for key in ("bare_category", "moves", "smooth", "cornered")}
        variables[name] = Variable(name=name, kind=kind, scope=scope, **flags, **about)
    return variables


def _mean(array: Floats, weights: Floats, offered: Flags | None) -> Statistic:
    mask = offered if array.shape[1:] not in ((), (1,)) else None
    array = np.where(np.isfinite(array), array, 0)  # only stand-ins for what an alternative lacks can be otherwise
    means = _statistics(array, weights, mask)[0]
    return means[0] if mask is None else means


def _by_alternative(array: Any, weights: Floats, offered: Flags | None) -> Iterable[tuple[Any, Floats]]:
    if offered is None:
        return [(array.reshape(-1), weights)]
    masks = (slice(None) if mask.all() else mask for mask in offered.T)
    return ((column[mask], weights[mask]) for column, mask in zip(array.T, masks, strict=True))


class _Digest(NamedTuple):
    """Of one file's values."""

    weighted: float
    weight: float
    ends: tuple[float, ...]
    is_binary: bool
    quantiles: tuple[Floats, int]


def _statistics(array: Floats, weights: Floats, offered: Flags | None) -> list[tuple[Any, ...]]:
    """The means, least and greatest values, outer percentiles, and whether all are 0 or 1. Each is by alternative."""
    return agree([_digest(*pair) for pair in _by_alternative(array, weights, offered)], _pooled)


def _digest(column: Floats, weights: Floats) -> _Digest:
    pieces = (slice(first, first + CHUNK) for first in range(0, len(column), CHUNK))
    weighted = math.fsum(np.dot(column[piece].astype(np.float64), weights[piece]) for piece in pieces)
    ends = (float(column.min()), float(column.max())) if len(column) else ()
    # Only figures use the percentiles, so a few thousand values will do.
    quantiles = sketch(column[:: len(column) // _ENOUGH_FOR_PERCENTILES + 1])[0]
    return _Digest(weighted, float(weights.sum()), ends, _is_binary(column), (quantiles, len(column)))


def _pooled(by_file: list[list[_Digest]]) -> list[tuple[Any, ...]]:
    found = []
    for digests in zip(*by_file, strict=True):
        weighted, weight, ends, is_binary, sketches = zip(*digests, strict=True)
        low, high, ordered = min(chain(*ends)), max(chain(*ends)), merge_sketches(sketches)
        tail = math.ceil((len(ordered) - 1) / 100)
        usual = float(ordered[tail]), float(ordered[-1 - tail])
        found.append((min(max(sum(weighted) / sum(weight), low), high), low, high, usual, all(is_binary)))
    return list(zip(*found, strict=True))


def _is_binary(array: Floats) -> bool:
    return all(((part == 0) | (part == 1)).all() for part in (array[:100], array))
