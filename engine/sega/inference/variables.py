"""Moving a fit's raw columns: to a profile, over a grid, or by a small step that differentiates through the formula."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from sega.core.arrays import Floats
from sega.core.covariance import Block
from sega.core.errors import SegaError
from sega.core.record import FitRecord, family_of, layout_of
from sega.core.wording import nearest
from sega.files.labels import find_label
from sega.formula.stored import StoredEncoding
from sega.formula.variables import Variable, look_up
from sega.inference.requests import CurveRequest

Units = TypeVar("Units")
Contrast = tuple[Any, ...]  # from, to

DERIVATIVE: Contrast = ()
GRID_POINTS = 50


def variables_of(result: FitRecord) -> tuple[Variable, ...]:
    return tuple(StoredEncoding.load(result.encoding).variables.values())


def random_terms(result: FitRecord) -> tuple[str, ...]:
    return next((block.labels for block in layout_of(result).blocks if block.symbol == Block.symbol), ())


def find_variables(result: FitRecord, names: Sequence[str] | None, field: str) -> list[Variable]:
    """Every variable, when `names` is None."""
    known = StoredEncoding.load(result.encoding).variables
    if not known:
        raise SegaError("unknown_variable", "The model uses no column that could move. Add a term to it.", field)
    return [look_up(known, name, field) for name in dict.fromkeys(known if names is None else names)]


def find_position(label: str, labels: Sequence[str], noun: str, field: str) -> int:
    position = find_label(label, tuple(labels))
    if position is None:
        message = f"The model has no {noun} '{label:.80}'. {nearest(label, labels)}"
        raise SegaError("unknown_alternative" if noun == "alternative" else "unknown_variable", message, field)
    return position


def quantity_label(result: FitRecord, quantity: str) -> str:
    labels = family_of(result).quantities
    if quantity not in labels:
        raise SegaError("bad_request", f"This model has no '{quantity}'. Use one of {', '.join(labels)}.", "quantity")
    return labels[quantity]


def require_number(variable: Variable, field: str) -> None:
    if variable.kind == "category":
        message = (
            f"'{variable.name}' is a category, so it has no derivative. Marginal effects give its discrete changes."
        )
        raise SegaError("not_a_number", message, field)


def contrasts(variable: Variable) -> list[Contrast]:
    """The discrete changes of a category or a dummy, or the derivative of a continuous column."""
    if variable.levels:
        return [(variable.levels[0], level) for level in variable.levels[1:]]
    return [(0, 1)] if variable.binary else [DERIVATIVE]


def describe_change(contrast: Contrast) -> str | None:
    return " → ".join(map(str, contrast)) or None


def settings(result: FitRecord, at: Mapping[str, Any] | None) -> dict[str, Any]:
    """`at` as the encodings take it: `price[bus]` names one alternative's value, and numbers may come as text."""
    known = StoredEncoding.load(result.encoding).variables
    found: dict[str, Any] = {}
    for key, value in (at or {}).items():
        indexed = re.fullmatch(r"([^\[]+)\[(.+)\]", key) if key not in known else None
        name, value = (indexed[1], {indexed[2]: value}) if indexed else (key, value)
        if isinstance(value, Mapping):
            if look_up(known, name, "at").scope != "attribute":
                raise SegaError("bad_request", f"'{name}' does not vary over alternatives. Give it one value.", "at")
            earlier = found.get(name, {})
            common = earlier if isinstance(earlier, dict) else dict.fromkeys(result.encoding["alternatives"], earlier)
            found[name] = common | dict(value)
        elif name in (result.spec.lower, result.spec.upper):
            found[name] = _numbers(name, [value], "at")[0]
        else:
            found[name] = value
    return found


def standing(result: FitRecord, at: Mapping[str, Any], moving: str | None = None) -> dict[str, Any]:
    """Where a profile's columns stand: every number, and the levels that were set."""
    found = {}
    for variable in variables_of(result):
        value: Any = variable.mean if variable.kind == "number" else None
        if isinstance(value, tuple):
            value = dict(zip(result.encoding["alternatives"], value, strict=True))
        given = at.get(variable.name, value)
        if given is not None and (variable.name != moving or variable.scope == "attribute"):
            found[variable.name] = value | given if isinstance(given, dict) and value else given
    return dict(at) | found


def where_note(at: Mapping[str, Any], at_means: bool) -> str:
    """Says which columns were set, and where the rest stand."""
    values = [
        f"{name}{f'[{label}]' if label else ''} = {f'{value:g}' if isinstance(value, float) else value}"
        for name, given in at.items()
        for label, value in (given if isinstance(given, dict) else {"": given}).items()
    ]
    return " ".join([f"With {', '.join(values)}."] * bool(values) + ["Other columns stand at their means."] * at_means)


def curve_grid(variable: Variable, request: CurveRequest, position: int | None = None) -> Any:
    """Numbers, or the levels of a category. `position` is the alternative whose attribute moves."""
    if request.quantity not in ("probability", "mean"):
        require_number(variable, "variable")
    if variable.levels:
        given = request.grid or variable.levels
        return np.array([variable.levels[find_position(str(x), variable.levels, "level", "grid")] for x in given])
    if request.grid is not None:
        return np.array(_numbers(variable.name, request.grid, "grid"))
    low, high = (np.ravel(np.array(end))[position or 0] for end in (variable.low, variable.high))
    if low == high:
        low, high = np.min(np.array(variable.low)), np.max(np.array(variable.high))
    return np.linspace(low, high, GRID_POINTS)


def _numbers(name: str, values: Sequence[Any], field: str) -> list[float]:
    try:
        numbers = [float(value) for value in values]
    except ValueError:
        numbers = [np.nan]
    if not np.isfinite(numbers).all():
        raise SegaError("not_a_number", f"'{name}' takes finite numbers, not {list(values)!r:.60}.", field)
    return numbers


@dataclass(frozen=True)
class Stencil(Generic[Units]):
    """The derivative of f is (f(above) − f(below)) / width. `width` is NaN where there is none."""

    below: Units
    above: Units
    width: Floats


def stencil(
    variable: Variable, x: Floats, move: Callable[[Floats], Units], distance: Callable[[Units, Units], Floats]
) -> Stencil[Units]:
    """A small step to each side of `x`, or to one side where the formula jumps or ends on the other.

    `move` sets the column, and `distance` tells how far apart two sets of regressors are, in the shape of `x`.
    """
    step, centre = _step(variable, x), move(x)
    ends, units, distances, steep = [], [], [], np.zeros(x.shape, bool)
    for sign, edge in ((-1, x.min()), (1, x.max())):
        end = x + sign * step
        try:
            units.append(move(end))
        except SegaError:  # such as sqrt(x) at zero
            end = np.where(x == edge, x, end)
            units.append(move(end))
            inward = [distance(centre, move(np.where(x == edge, x - sign * step * share, x))) for share in (1, 0.25)]
            steep |= inward[1] > 0.26 * inward[0]
        ends.append(end)
        distances.append(distance(centre, units[-1]))
    both_sides = (ends[0] != x) & (ends[1] != x)
    for side in (0, 1):
        if (jumps := both_sides & (distances[side] > 1.05 * distances[1 - side])).any():
            ends[side] = np.where(jumps, x, ends[side])
            units[side] = move(ends[side])
    return Stencil(units[0], units[1], np.where(steep, np.nan, ends[1] - ends[0]))


def _step(variable: Variable, x: Floats) -> Floats:
    """Small against the value and its range, and never across zero for a column that is always positive."""
    low, high = np.min(np.array(variable.low)), np.max(np.array(variable.high))
    spread = (high - low) or abs(high) or 1.0
    step = np.maximum(1e-5 * np.clip(np.abs(x), 1e-3 * spread, 10 * spread), 1e-10 * np.abs(x))
    return np.where((low > 0) & (x > 0), np.minimum(step, 1e-3 * x), step)
