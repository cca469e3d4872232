"""A fit's columns for any rows: new data, a profile at the means, or either with one column changed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.core.covariance import Block
from sega.core.wording import Units
from sega.formula.terms import Terms, check_finite
from sega.formula.variables import at_means, look_up
from sega.models.outcome.design import OutcomeDesign, SparseRows
from sega.models.outcome.gather import gather, parse
from sega.models.outcome.layout import OutcomeLayout
from sega.models.outcome.matrix import pieces, sparse_rows
from sega.models.outcome.responses import response_of
from sega.models.outcome.responses.base import Settled
from sega.models.outcome.sample import Sample


class Encoding(Settled):
    @cached_property
    def fixed(self) -> Terms:
        return Terms.expand(parse(self.spec)[0].parts[0], self.variables)

    @cached_property
    def random(self) -> Terms:
        return Terms.expand(parse(self.spec)[1], self.variables)

    @cached_property
    def layout(self) -> OutcomeLayout:
        spec, response = self.spec, response_of(self.spec)
        cuts = [f"cut[{below}|{above}]" for below, above in pairwise(self.levels) if response.has_cuts]
        names = (*self.fixed.names[bool(cuts) :], *cuts)
        structure = "diagonal" if "diagonal" in (spec.covariance, spec.random_covariance) else "full"
        blocks = (Block(tuple(self.random.names), structure),)
        return OutcomeLayout(
            names, blocks, response.has_error_variance, len(cuts), spec.link == "logit", self.random_gram
        )


@dataclass(frozen=True, kw_only=True)
class Rows(Sample):
    """Ordered by group, like a design."""

    encoding: Encoding

    @cached_property
    def fixed(self) -> SparseRows:
        return sparse_rows(self.encoding.fixed, self.raw, len(self))

    @cached_property
    def random(self) -> Floats:
        matrix = np.empty((len(self), self.encoding.random.width))
        for piece in pieces(len(self)):
            matrix[piece] = self.encoding.random.dense(self.raw.take(piece), (piece.stop - piece.start,))
        return matrix

    @property
    def offset(self) -> Floats:
        """What offset() adds to each row's index."""
        return np.broadcast_to(self.encoding.fixed.offset(self.raw), len(self))

    @property
    def rows(self) -> Integers:
        """Positions in the table, from 0."""
        return self.units.positions

    def design(self) -> OutcomeDesign:
        """The arrays that the kernel reads, unchecked and unweighted."""
        assert self.outcome is not None and self.censoring is not None
        layout, starts, codes = self.encoding.layout, self.group_starts(), np.empty(0, np.int8)
        return OutcomeDesign(
            layout=layout, gram=np.empty((0, 0)), weights=np.ones(len(starts) - 1), clusters=None, n_rows=len(self),
            warnings=(), summary={}, encoding={}, fingerprint="",
            outcome=self.outcome - self.offset if self.encoding.fixed.offsets else self.outcome,
            censoring=self.censoring, widths=np.empty(0) if self.widths is None else self.widths,
            cut_codes=np.minimum(self.ranks, layout.n_cuts - 1) if self.ranks is not None and layout.n_cuts else codes,
            fixed=self.fixed, random=self.random, group_starts=starts,
        )  # fmt: skip

    def differentiated(self, name: str, proportional: bool = False) -> "Rows":
        """Rows whose `fixed`, `random` and `offset` are the slopes of these in a column, or in its logarithm."""
        return replace(self, raw=self.raw.differentiated(name, proportional))

    def changed(self, name: str, values: Any, key: str = "variable") -> "Rows":
        """`values` is a number, a level, or one of either for each row."""
        raw = self.raw.changed(look_up(self.encoding.variables, name, key), values)
        formula, random = parse(self.encoding.spec)
        check_finite([replace(part, key=key) for part in (*formula.parts, random)], raw, self.units)
        return replace(self, raw=raw)


def encode(encoding: Mapping[str, Any], data: Any, estimation_sample: bool = False) -> Rows:
    """Every row with complete regressors and limits, or with `estimation_sample` those that a fit would use."""
    known = Encoding.load(encoding)
    return Rows(**vars(gather(data, known.spec, known, estimation_sample)[0]), encoding=known)


def profile(encoding: Mapping[str, Any], at: Mapping[str, Any] | None = None, size: int = 1) -> Rows:
    """`size` equal rows at the means and shares. `at` may set any variable, and a column of limits."""
    known, settings = Encoding.load(encoding), dict(at or {})
    bounds = {}
    for key, default in (("lower", -np.inf), ("upper", np.inf)):
        column, mean = getattr(known.spec, key), getattr(known, key)
        given = settings.get(column) if column in known.variables else settings.pop(column, None)
        bounds[key] = np.full(
            size, float(given) if isinstance(given, int | float) else default if mean is None else mean
        )
    rows = Rows(
        raw=at_means(known.variables, size), units=Units.points(size), lower=bounds["lower"], upper=bounds["upper"],
        weights=np.ones(size), encoding=known,
    )  # fmt: skip
    for name, value in settings.items():
        rows = rows.changed(name, value, "at")
    return rows
