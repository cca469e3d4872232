"""The hypotheses that have names."""

import re

import numpy as np

from sega.core.arrays import Floats
from sega.core.covariance import Block
from sega.core.errors import SegaError
from sega.core.record import FitRecord, layout_of
from sega.formula.expressions import GROUP_MEAN
from sega.inference.answers import Preset
from sega.inference.hypothesis import Restriction, linear
from sega.numerics.derivatives import jacobian

TITLES = {
    "sigma_identity": "Σ is the identity",
    "sigma_diagonal": "Σ is diagonal",
    "sigma_equicorrelated": "Σ is equicorrelated, as under independent errors of equal variance",
    "sigma_equicorrelated_paper": "Σ is equicorrelated, in the paper's form",
    "omega_diagonal": "Ω is diagonal: the random effects are uncorrelated",
    "group_means": "the group means have no effect, as when the groups' effects are independent of the regressors",
}
ORDER_FREE, PAPERS_FORM = "sigma_equicorrelated", "sigma_equicorrelated_paper"
_OF_DIFFERENCES = (
    "Σ is the covariance of the errors' differences from the base, which share the base's error. So this depends on "
    "which alternative is the base, and is not a test of independent errors. For those, test sigma_equicorrelated, or "
    "compare with a fit of covariance 'independent'."
)
NOTES = {
    "sigma_identity": _OF_DIFFERENCES,
    "sigma_diagonal": _OF_DIFFERENCES,
    "sigma_equicorrelated": "The statistic is on Σ whitened by the null and divided by its trace, so it does not "
    "depend on the order of the alternatives. For the paper's form, test sigma_equicorrelated_paper. With only "
    "hundreds of cases, a comparison with a fit of covariance 'iid' is the better test.",
    "sigma_equicorrelated_paper": "The statistic is in the paper's form, on the listed entries of Σ, so it changes "
    "with the order of the alternatives, and rejects too often in small samples. That of sigma_equicorrelated does "
    "better, but needs every entry determined.",
}
_MOST_SINGLE_ENTRIES = 45


def presets_for(result: FitRecord) -> tuple[Preset, ...]:
    """Those that apply, and then each free covariance being zero."""
    named = [Preset(hypothesis=name, title=title) for name, title in TITLES.items() if not _obstacle(result, name)]
    pairs = [name for block in layout_of(result).blocks if block.structure == "full" for name in _covariances(block)]
    single = pairs if 1 < len(pairs) <= _MOST_SINGLE_ENTRIES else []
    return (*named, *(Preset(hypothesis=f"{name} = 0", title=f"{name} is zero") for name in single))


def preset_values(result: FitRecord, preset: str) -> dict[str, float]:
    """The parameters that `preset` fixes, with their values."""
    if obstacle := _obstacle(result, preset):
        raise SegaError("not_applicable", f"{preset} cannot be tested here: {obstacle}", "hypothesis")
    if preset == "group_means":
        return dict.fromkeys(_group_means(result), 0.0)
    [block] = _subjects(result, preset)
    if preset.endswith("diagonal"):
        return dict.fromkeys(_covariances(block), 0.0)
    null = np.eye(len(block.labels)) if preset == "sigma_identity" else block.unlisted()
    return {block.entry_name(*entry): float(null[entry]) for entry in zip(*block.entries, strict=True)}


def free_of_scale(result: FitRecord, restrictions: list[Restriction]) -> list[Restriction]:
    """Those of `ORDER_FREE`, restated for Σ over the mean of diag(null⁻¹Σ) and linearised at the estimates.

    Another order of the alternatives changes these only by a linear map, which a Wald statistic ignores.
    """
    layout, estimates = layout_of(result), result.estimates
    [block] = _subjects(result, ORDER_FREE)
    null = block.unlisted()

    def gaps(values: Floats) -> Floats:
        sigma = layout.matrix(values, block)
        scale = np.sum(np.linalg.inv(null) * sigma, axis=(-2, -1), keepdims=True) / len(null)
        return (sigma / scale - null)[..., *block.entries]

    parts = zip(restrictions, gaps(estimates), jacobian(gaps, estimates), strict=True)
    return [linear(one, gap - slopes @ estimates, slopes) for one, gap, slopes in parts]


def _covariances(block: Block) -> list[str]:
    return [block.entry_name(row, column) for row, column in zip(*block.entries, strict=True) if row != column]


def _group_means(result: FitRecord) -> list[str]:
    """Empty if a mean is also inside a term, as in I(x - group_mean(x)): independence is then another hypothesis."""
    names = [name for name in layout_of(result).coefficient_names if f"{GROUP_MEAN}(" in name]
    return [] if any(re.search(rf"[ (-]{GROUP_MEAN}\(", name) for name in names) else names


def _subjects(result: FitRecord, preset: str) -> list[Block]:
    return [block for block in layout_of(result).blocks if preset.startswith(block.symbol.lower())]


def _obstacle(result: FitRecord, preset: str) -> str | None:
    if preset == "group_means":
        return None if _group_means(result) else "it needs group_mean() terms, and none inside arithmetic."
    block = next(iter(_subjects(result, preset)), Block(()))
    if len(block.labels) < 2:
        needed = "normal errors for three alternatives" if preset.startswith("sigma") else "two random effects"
        return f"it needs at least {needed}."
    if block.structure in ("iid", "diagonal"):
        return f"covariance '{block.structure}' leaves nothing to test. Fit covariance 'full'."
    if block.factors:
        return "it sets the loadings to zero, where a Wald test fails. Fit covariance 'full' or 'independent'."
    return None
