"""The hypotheses about a covariance that have names."""

import numpy as np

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
    pairs = _zero_covariances(result) if result.spec.covariance == "full" else []
    single = pairs if 1 < len(pairs) <= _MOST_SINGLE_ENTRIES else []
    return (*named, *(Preset(hypothesis=f"{name} = 0", title=f"{name} is zero") for name in single))


def preset_values(result: FitRecord, preset: str) -> dict[str, float]:
    """The parameters that `preset` fixes, with their values."""
    if obstacle := _obstacle(result, preset):
        raise SegaError("not_applicable", f"{preset} cannot be tested here: {obstacle}", "hypothesis")
    if preset.endswith("diagonal"):
        return dict.fromkeys(_zero_covariances(result), 0.0)
    layout = layout_of(result)
    values = np.where(np.equal(*layout.entries), 1.0, 0.0 if preset == "sigma_identity" else 0.5)
    return dict(zip(layout.names[layout.first_entry :], values.tolist(), strict=True))


def _zero_covariances(result: FitRecord) -> list[str]:
    layout = layout_of(result)
    return [layout.entry_name(row, column) for row, column in zip(*layout.entries, strict=True) if row != column]


def _obstacle(result: FitRecord, preset: str) -> str | None:
    if preset.startswith("sigma") != (result.model == "mnp"):
        return f"it is about {'a multinomial probit' if preset.startswith('sigma') else 'a random-effects Tobit'}."
    if len(result.covariance_labels) < 2:
        return f"it needs at least {'three alternatives' if result.model == 'mnp' else 'two random effects'}."
    if result.spec.covariance in ("iid", "diagonal"):
        return f"covariance '{result.spec.covariance}' leaves nothing to test. Fit covariance 'full'."
    if result.spec.covariance == "factor":
        return "it sets the loadings to zero, where a Wald test fails. Fit covariance 'full' or 'independent'."
    return None
