"""Moving a fit's raw columns: to a profile, over a grid, or by a discrete change."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sega.core.covariance import Block
from sega.core.errors import SegaError
from sega.core.record import FitRecord, family_of, layout_of
from sega.core.wording import quoted
from sega.files.labels import require_label
from sega.formula.steps import Hold
from sega.formula.stored import StoredEncoding
from sega.formula.variables import Variable, finite_numbers, look_up
from sega.inference.requests import CurveRequest

Contrast = tuple[Any, ...]  # from, to

DERIVATIVE: Contrast = ()
GRID_POINTS, _TAIL_POINTS = 50, 5


def variables_of(result: FitRecord) -> tuple[Variable, ...]:
    return tuple(StoredEncoding.load(result.encoding).variables.values())


def random_terms(result: FitRecord) -> tuple[str, ...]:
    return next((block.labels for block in layout_of(result).blocks if block.symbol == Block.symbol), ())


def find_variables(result: FitRecord, names: Sequence[str] | None, field: str) -> list[Variable]:
    """Every variable, when `names` is None."""
    known = StoredEncoding.load(result.encoding).variables
    moving = [name for name, variable in known.items() if variable.moves]
    if not moving:
        raise SegaError("unknown_variable", "The model uses no column that could move. Add a term to it.", field)
    found = [look_up(known, name, field) for name in dict.fromkeys(moving if names is None else names)]
    if still := [variable.name for variable in found if not variable.moves]:
        message = f"'{still[0]}' enters only through a group mean, which is held fixed. Read its coefficient instead."
        raise SegaError("unknown_variable", message, field)
    return found


def find_position(label: str, labels: Sequence[str], noun: str, field: str) -> int:
    code = "unknown_alternative" if noun == "alternative" else "unknown_variable"
    return require_label(label, labels, code, f"The model has no {noun}", field)


def quantity_label(result: FitRecord, quantity: str) -> str:
    labels = family_of(result).quantities
    if quantity not in labels:
        raise SegaError("bad_request", f"This model has no '{quantity}'. Use one of {', '.join(labels)}.", "quantity")
    return labels[quantity]


def require_number(variable: Variable, field: str) -> None:
    if variable.kind == "category" or not variable.smooth:
        cause = "is a category" if variable.kind == "category" else "enters only through steps"
        message = f"'{variable.name}' {cause}, so it has no derivative. Marginal effects give its discrete changes."
        raise SegaError("not_a_number", message, field)


def contrasts(variable: Variable) -> list[Contrast]:
    """The discrete changes of a category or a dummy. Any other column has a derivative, steps to change, or both."""
    if not variable.moves:
        return []
    if variable.levels:
        return [(variable.levels[0], level) for level in variable.levels[1:]]
    if variable.binary:
        return [(0, 1)]
    changes = [
        (Hold(step.text, step.start), Hold(step.text, step.start + 1)) for step in variable.steps if not step.inner
    ]
    return [DERIVATIVE] * variable.smooth + changes


def describe_change(contrast: Contrast) -> str | None:
    if contrast and isinstance(contrast[0], Hold):
        return f"{contrast[0].step}: {contrast[0].value} → {contrast[1].value}"
    return " → ".join(map(str, contrast)) or None


def movement_note(variables: Sequence[Variable], slopes: bool = True) -> str:
    """What the formula makes of a change in `variables`, where a reader could expect otherwise."""
    cornered = [variable.name for variable in variables if variable.cornered and slopes]
    stepped = [variable.name for variable in variables if variable.steps and variable.smooth and slopes]
    notes = {
        f"At a corner of abs, min or max, {quoted(cornered)} has no derivative: the slope for a rise counts.": cornered,
        f"Slopes in {quoted(stepped)} leave out the jumps at steps.": stepped,
        "Group means are held fixed.": any(variable.group_means for variable in variables),
    }
    return " ".join(note for note, applies in notes.items() if applies)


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
            found[name] = float(finite_numbers(name, value, "at"))
        else:
            found[name] = value
    return found


def standing(result: FitRecord, at: Mapping[str, Any], moving: str | None = None) -> dict[str, Any]:
    """Where a profile's columns stand: every number, and the levels that were set."""
    found = {}
    for variable in variables_of(result):
        value: Any = variable.mean if variable.kind == "number" and variable.smooth else None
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
    if request.quantity not in ("probability", "mean", "mean_uncensored"):
        require_number(variable, "variable")
    if variable.levels:
        given = request.grid or variable.levels
        return np.array([variable.levels[find_position(str(x), variable.levels, "level", "grid")] for x in given])
    if request.grid is not None:
        return finite_numbers(variable.name, list(request.grid), "grid")
    low, high = (np.ravel(np.array(end))[position or 0] for end in (variable.low, variable.high))
    if low == high:
        low, high = np.min(np.array(variable.low)), np.max(np.array(variable.high))
    if variable.binary:
        return np.unique([low, high])
    if (usual := usual_range(variable, request, position)) is None:
        return np.linspace(low, high, GRID_POINTS)
    below, above = (_TAIL_POINTS * (low < usual[0]), _TAIL_POINTS * (high > usual[1]))
    tails = np.linspace(low, usual[0], below + 1)[:-1], np.linspace(usual[1], high, above + 1)[1:]
    return np.concatenate([tails[0], np.linspace(*usual, GRID_POINTS - below - above), tails[1]])


def usual_range(variable: Variable, request: CurveRequest, position: int | None = None) -> tuple[float, float] | None:
    """Where most points of the default grid lie, if outliers make up much of the observed range."""
    if request.grid is not None or variable.levels or not variable.usual:
        return None
    first, last = variable.usual[position or 0]
    low, high = (np.ravel(np.array(end))[position or 0] for end in (variable.low, variable.high))
    return (first, last) if 0 < last - first < (high - low) / 2 else None
