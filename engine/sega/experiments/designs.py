"""The designs of Frazier, Loaiza-Maya and Nibbering, and some of our own, by name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sega.core.errors import SegaError
from sega.core.wording import counted
from sega.experiments.outcome_designs import coarse_panel
from sega.experiments.probit_designs import factor_probit, paper_probit, pasta_probit
from sega.experiments.pseudo_true import misspecified_probit
from sega.experiments.simulation import Simulation
from sega.experiments.taste_designs import random_tastes
from sega.experiments.tobit_designs import PAPER_PERIODS, PASTA_WEEKS, paper_tobit, pasta_tobit, store_tobit

MIN_SIZE = 10
MAX_CELLS = 10**9


@dataclass(frozen=True)
class Simulator:
    description: str
    default_size: int  # cases or groups
    cells_per_unit: int
    draw: Callable[[int, np.random.Generator], Simulation]


def _coarse(model: str, link: str, n_rows: int, n_effects: int, size: int) -> Simulator:
    kind = "Interval regression" if model == "interval" else f"{model.capitalize()} {link}"
    draw = partial(coarse_panel, model, link, n_rows, n_effects)
    return Simulator(f"{kind}, {counted(n_effects, 'random effect')}, {n_rows} periods", size, 7 * n_rows, draw)


DESIGNS = {
    "probit-2": Simulator("Probit, J = 2", 10_000, 4, partial(paper_probit, 2)),
    "probit-3": Simulator("Probit, J = 3", 10_000, 5, partial(paper_probit, 3)),
    "probit-6": Simulator("Probit, J = 6", 20_000, 8, partial(paper_probit, 6)),
    "probit-misspecified": Simulator("Probit, J = 2, heteroskedastic errors", 10_000, 4, misspecified_probit),
    "probit-pasta": Simulator("Probit, 10 brands, at the paper's pasta estimates", 1_070_436, 11, pasta_probit),
    "probit-factor": Simulator("Probit, 30 alternatives, 2 factors", 100_000, 31, partial(factor_probit, 30)),
    "probit-factor-25": Simulator("Probit, 25 alternatives, 2 factors", 30_000, 26, partial(factor_probit, 25)),
    "probit-factor-100": Simulator("Probit, 100 alternatives, 2 factors", 30_000, 101, partial(factor_probit, 100)),
    "logit-tastes": Simulator("Mixed logit, 6 correlated tastes", 100_000, 320, partial(random_tastes, "mnl", 5, 6)),
    "logit-tastes-4": Simulator("Mixed logit, 4 correlated tastes", 500, 180, partial(random_tastes, "mnl", 4, 4)),
    "probit-tastes": Simulator("Mixed probit, 2 correlated tastes", 500, 80, partial(random_tastes, "mnp", 3, 2)),
    "tobit-2": Simulator("Tobit, 3 random effects, 100 periods", 1_000, 4 * PAPER_PERIODS, partial(paper_tobit, 2)),
    "tobit-8": Simulator("Tobit, 9 random effects, 100 periods", 1_000, 10 * PAPER_PERIODS, partial(paper_tobit, 8)),
    "tobit-pasta": Simulator("Tobit, 62 weeks, at the paper's pasta estimates", 203_965, 21 * PASTA_WEEKS, pasta_tobit),
    "tobit-stores-10": Simulator("Tobit, 10 store dummies, 10 visits", 50_000, 40, partial(store_tobit, 10)),
    "tobit-stores-1000": Simulator("Tobit, 1,000 store dummies, 10 visits", 50_000, 40, partial(store_tobit, 1000)),
    "binary-4": _coarse("binary", "probit", 20, 4, 10_000),
    "binary-short": _coarse("binary", "logit", 3, 1, 500),
    "binary-pasta": Simulator(
        "Binary probit, 62 weeks: tobit-pasta's purchases", 203_965, 21 * PASTA_WEEKS, partial(pasta_tobit, binary=True)
    ),
    "ordered-3": _coarse("ordered", "logit", 20, 3, 2_000),
    "ordered-short": _coarse("ordered", "probit", 3, 2, 500),
    "interval-short": _coarse("interval", "probit", 3, 2, 500),
}


def simulate(design: str, size: int | None = None, seed: int | Sequence[int] = 0) -> Simulation:
    """Draw `size` cases or groups (default: the design's own size). The same seed gives the same data."""
    size = checked_size(design, size)
    return DESIGNS[design].draw(size, np.random.default_rng(seed))


def checked_size(design: str, size: int | None) -> int:
    if design not in DESIGNS:
        raise SegaError("unknown_design", f"There is no design '{design}'. Use one of {', '.join(DESIGNS)}.", "design")
    simulator = DESIGNS[design]
    most = MAX_CELLS // simulator.cells_per_unit
    if size is not None and not MIN_SIZE <= size <= most:
        raise SegaError("bad_option", f"The size of {design} must lie between {MIN_SIZE} and {most:,}.", "size")
    return size or simulator.default_size
