"""The hypotheses about a covariance that have names."""

import numpy as np

from sega.core.covariance import Block
from sega.core.errors import SegaError
from sega.core.record import FitRecord, layout_of
from sega.inference.answers import Preset

TITLES = {
    "sigma_identity": "Σ is the identity",
    "sigma_diagonal": "Σ is diagonal",
    "sigma_equicorrelated": "Σ is equicorrelated, as under independent errors of equal variance",
    "omega_diagonal": "Ω is diagonal: the random effects are uncorrelated",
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
    [block] = _subjects(result, preset)
    if preset.endswith("diagonal"):
        return dict.fromkeys(_covariances(block), 0.0)
    null = np.eye(len(block.labels)) if preset == "sigma_identity" else block.unlisted()
    return {block.entry_name(*entry): float(null[entry]) for entry in zip(*block.entries, strict=True)}


def _covariances(block: Block) -> list[str]:
    return [block.entry_name(row, column) for row, column in zip(*block.entries, strict=True) if row != column]


def _subjects(result: FitRecord, preset: str) -> list[Block]:
    return [block for block in layout_of(result).blocks if preset.startswith(block.symbol.lower())]


def _obstacle(result: FitRecord, preset: str) -> str | None:
    block = next(iter(_subjects(result, preset)), Block(()))
    if len(block.labels) < 2:
        needed = "normal errors for three alternatives" if preset.startswith("sigma") else "two random effects"
        return f"it needs at least {needed}."
    if block.structure in ("iid", "diagonal"):
        return f"covariance '{block.structure}' leaves nothing to test. Fit covariance 'full'."
    if block.factors:
        return "it sets the loadings to zero, where a Wald test fails. Fit covariance 'full' or 'independent'."
    return None
