"""The hypotheses that have names."""

import re

import numpy as np

from sega.core.covariance import Block
from sega.core.errors import SegaError
from sega.core.record import FitRecord, layout_of
from sega.formula.expressions import GROUP_MEAN
from sega.inference.answers import Preset

TITLES = {
    "sigma_identity": "Σ is the identity",
    "sigma_diagonal": "Σ is diagonal",
    "sigma_equicorrelated": "Σ is equicorrelated, as under independent errors of equal variance",
    "omega_diagonal": "Ω is diagonal: the random effects are uncorrelated",
    "group_means": "the group means have no effect, as when the groups' effects are independent of the regressors",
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
