"""From terms to named columns. Categories lose a level wherever the terms before them already span it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import combinations, product

import numpy as np

from sega.core import limits
from sega.core.arrays import Flags, Floats, Integers
from sega.core.errors import SegaError
from sega.core.wording import Units
from sega.files.labels import require_label
from sega.formula.factors import averaged
from sega.formula.polynomials import polynomial
from sega.formula.slopes import Sloped, differentiate
from sega.formula.syntax import Factor, Part, Term
from sega.formula.variables import Values, Variable, per_unit

INTERCEPT = "Intercept"


@dataclass(frozen=True)
class Coding:
    """The levels of a categorical factor that get a column."""

    factor: Factor
    levels: tuple[str, ...]
    base: int | None  # the level left out

    @property
    def column(self) -> str:
        return self.factor.expression.text

    @cached_property
    def kept(self) -> list[int]:
        return [level for level in range(len(self.levels)) if level != self.base]

    def name(self, level: int) -> str:
        return f"{self.factor.name}[{'' if self.base is None else 'T.'}{self.levels[level]}]"


@dataclass(frozen=True)
class Block:
    """Adjacent columns of which a row fills at most one: a product of numbers, in the column that its levels pick."""

    pieces: tuple[Factor | Coding, ...]

    @cached_property
    def codings(self) -> list[Coding]:
        return [piece for piece in self.pieces if isinstance(piece, Coding)]

    @property
    def width(self) -> int:
        return math.prod(len(coding.kept) for coding in self.codings)

    @property
    def term(self) -> str:
        return (
            ":".join((piece.factor if isinstance(piece, Coding) else piece).name for piece in self.pieces) or INTERCEPT
        )

    def cells(self) -> Iterator[dict[Coding, int]]:
        """The levels of each column, the first factor's changing fastest."""
        backward = self.codings[::-1]
        return (dict(zip(backward, cell, strict=True)) for cell in product(*(coding.kept for coding in backward)))

    def names(self) -> list[str]:
        return [
            ":".join(piece.name(cell[piece]) if isinstance(piece, Coding) else piece.name for piece in self.pieces)
            or INTERCEPT
            for cell in self.cells()
        ]

    def amounts(self, values: Values) -> Floats:
        """The product of the numeric factors (a scalar one if there are none), or its slope if `values` is moving."""
        factors = [piece for piece in self.pieces if isinstance(piece, Factor)]
        with np.errstate(all="ignore"):
            if values.direction is None:
                numbers = [_value(factor, values) for factor in factors] or [np.ones(())]
                amounts = reduce(lambda a, b: np.multiply(a, b, dtype=np.float64), numbers)
            elif any(values.direction.column in factor.expression.numbers for factor in factors):
                amounts = reduce(Sloped.times, (_sloped(factor, values) for factor in factors)).slope
            else:
                return np.zeros(())
        # Data are checked to be finite, but slopes and held steps can lead where nothing exists.
        return np.where(np.isfinite(amounts), amounts, np.nan) if values.direction or values.steps else amounts

    def offsets(self, values: Values) -> Integers:
        """Each row's column within the block, negative where it has none."""
        offsets, stride = np.zeros((), np.int32), 1
        for coding in self.codings:
            steps = np.full(len(coding.levels), -self.width, np.int32)
            steps[coding.kept] = np.arange(len(coding.kept)) * stride
            offsets = offsets + steps[values.labels[coding.column].codes]
            stride *= len(coding.kept)
        return offsets


@dataclass(frozen=True)
class Terms:
    """One part of a formula, expanded."""

    blocks: tuple[Block, ...]
    offsets: tuple[Factor, ...] = ()

    @classmethod
    def expand(cls, part: Part, variables: Mapping[str, Variable], *, differenced: bool = False) -> "Terms":
        """With `differenced`, a constant would cancel: it gets no column, and counts as spanned."""
        spanned: set[tuple[frozenset[Factor], frozenset[Factor]]] = set()
        if part.intercept or differenced:
            spanned.add((frozenset(), frozenset()))
        blocks = [Block(())] if part.intercept and not differenced else []
        for term in part.terms:
            choices = [_columns(factor, variables) for factor in reversed(term)]
            limits.check_parameters(len(blocks) + math.prod(map(len, choices)), "the terms", "Remove some.", part.key)
            for columns in product(*choices):
                blocks += _blocks(columns[::-1], variables, spanned, part.key)
        terms = cls(tuple(blocks), part.offsets)
        if blocks:
            widest = max(blocks, key=lambda block: block.width)
            remedy = "Group its levels or remove it. A panel's or a case's id does not belong in the formula."
            limits.check_parameters(terms.width, f"'{widest.term}'", remedy, part.key)
        return terms

    @property
    def width(self) -> int:
        return sum(block.width for block in self.blocks)

    @property
    def names(self) -> list[str]:
        return [name for block in self.blocks for name in block.names()]

    @property
    def owners(self) -> list[str]:
        """The term of each column."""
        return [term for block in self.blocks for term in [block.term] * block.width]

    @property
    def has_intercept(self) -> bool:
        return bool(self.blocks) and not self.blocks[0].pieces

    def offset(self, values: Values) -> Floats:
        """What offset() adds to the index, or its slope."""
        return sum((Block((factor,)).amounts(values) for factor in self.offsets), np.zeros(()))

    def dense(self, values: Values, shape: tuple[int, ...]) -> Floats:
        """An array of (*shape, columns)."""
        matrix, column = np.empty((*shape, self.width)), 0
        for block in self.blocks:
            amounts = block.amounts(values)
            for cell in block.cells():
                indicators = [values.indicator(coding.column, level) for coding, level in cell.items()]
                matrix[..., column] = reduce(lambda a, b: np.where(b == 0, 0, a * b), indicators, amounts)
                column += 1
        return matrix


def _columns(factor: Factor, variables: Mapping[str, Variable]) -> list[Factor]:
    """A factor for each degree of poly() and each level in group_mean(), with the constants that the fit settled."""
    if factor.averaged:
        levels = variables[factor.expression.text].levels if is_categorical(factor, variables) else None
        return averaged(factor, levels and levels[1:])
    if factor.basis is None:
        return [factor]
    recurrence = variables[factor.expression.columns[0]].polynomials[factor.name]
    return [
        replace(factor, name=factor.name + f"[{degree}]" * (factor.basis != "scale"), recurrence=recurrence[:degree])
        for degree in range(1, factor.degree + 1)
    ]


def _value(factor: Factor, values: Values) -> Floats:
    value = factor.expression.evaluate(values)
    return polynomial(factor.recurrence, value)[0] if factor.basis else value


def _sloped(factor: Factor, values: Values) -> Sloped:
    assert values.direction is not None
    inner = differentiate(factor.expression, values, values.direction)
    return inner.through(*polynomial(factor.recurrence, inner.value)) if factor.basis else inner


def _blocks(
    term: Term, variables: Mapping[str, Variable], spanned: set[tuple[frozenset[Factor], frozenset[Factor]]], key: str
) -> list[Block]:
    """Each subset of a term's categories spans its own contrasts. Subsets that are new merge into full dummies."""
    categories = [factor for factor in term if is_categorical(factor, variables)]
    numbers = frozenset(term) - set(categories)
    subsets = (subset for size in range(len(categories) + 1) for subset in combinations(categories, size))
    new = [subset for subset in subsets if (numbers, frozenset(subset)) not in spanned]
    spanned.update((numbers, frozenset(subset)) for subset in new)
    merged: list[dict[Factor, bool]] = []  # by factor: does it keep every level?
    for subset in new:
        _absorb(merged, dict.fromkeys(subset, False))
    return [
        Block(
            tuple(
                factor if factor in numbers else _coding(factor, variables, full[factor], key)
                for factor in term
                if factor in numbers or factor in full
            )
        )
        for full in merged
    ]


def _absorb(merged: list[dict[Factor, bool]], larger: dict[Factor, bool]) -> None:
    for smaller in merged:
        extra = [factor for factor in larger if factor not in smaller]
        if len(extra) == 1 and not larger[extra[0]] and smaller.items() <= larger.items():
            merged.remove(smaller)
            return _absorb(merged, larger | {extra[0]: True})
    return merged.append(larger)


def is_categorical(factor: Factor, variables: Mapping[str, Variable]) -> bool:
    column = factor.expression.column
    return factor.categorical or (column is not None and variables[column].bare_category)


def _coding(factor: Factor, variables: Mapping[str, Variable], full: bool, key: str) -> Coding:
    levels = variables[factor.expression.text].levels or ()
    lacking = f"'{factor.name}' has no level"
    base = 0 if factor.base is None else require_label(factor.base, levels, "unknown_level", lacking, key)
    if len(levels) < 2:
        message = f"'{factor.name}' is '{levels[0]}' in every row used, so its effect cannot be estimated. Remove it."
        raise SegaError("constant_column", message, key)
    return Coding(factor, levels, None if full else base)


def check_finite(parts: Sequence[Part], values: Values, units: Units, offered: Flags | None = None) -> None:
    """Refuse infinite values, and functions taken outside their domain, such as the log of zero."""
    values = replace(values, steps={})

    def faults(array: Floats) -> Flags:
        found = ~np.isfinite(array)
        return found & offered if offered is not None and found.any() else found

    for part in parts:
        for factor in part.factors:
            expression = factor.expression
            used = [name for name in expression.numbers if name in values.numbers]
            for name in used:
                if values.numbers[name].dtype.kind == "f" and (found := faults(values.numbers[name])).any():
                    message = (
                        f"Column '{name}' is infinite in {units.describe(per_unit(found))}. Correct those values, "
                        "or leave them blank so that they are dropped."
                    )
                    raise SegaError("infinite_values", message, part.key)
            if expression.column is None and (found := faults(expression.evaluate(values))).any():
                first = {name: np.broadcast_to(values.numbers[name], found.shape)[found][0] for name in used}
                inputs = " and ".join(f"'{name}' is {value:g}" for name, value in first.items())
                remedy = "use log1p()" if "log(" in factor.name else "change the term"
                message = (
                    f"'{factor.name}' has no finite value in {units.describe(per_unit(found))}: in the first, "
                    f"{inputs or 'it divides by zero'}. Correct those values, leave them blank so that they are "
                    f"dropped, or {remedy}."
                )
                raise SegaError("undefined_value", message, part.key)
