"""How often Wald tests reject true hypotheses at 5%, on simulated data: with few groups, and for equicorrelation.

python benchmarks/wald_sizes.py groups|order REPLICATIONS
"""

import sys
from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np

import sega

HYPOTHESES = {
    "four coefficients": "Intercept = 0.5; x = 1; z = 0.5; w = 0.5",
    "two that vary within groups": "x = 1; z = 0.5",
    "one that does not": "w = 0.5",
}


def groups(rng: np.random.Generator) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for count in (6, 10, 20):
        group = np.repeat(np.arange(count), 10)
        (x, z, error), (w, effect) = rng.normal(size=(3, len(group))), rng.normal(size=(2, count))[:, group]
        data = {"y": np.maximum(0.5 + x + 0.5 * (z + w) + effect + error, 0), "x": x, "z": z, "w": w, "g": group}
        for se in ("robust", "hessian"):
            result = sega.fit(data, {"model": "tobit", "formula": "y ~ x + z + w", "group": "g", "se": se}, threads=1)
            for name, hypothesis in HYPOTHESES.items():
                try:
                    test = result.test(hypothesis)
                except sega.SegaError:
                    continue
                found[f"{name}, {se}, χ², {count} groups"] = test.p_value
                found[f"{name}, {se}, F, {count} groups"] = test.small_sample_p_value
    return found


def order(rng: np.random.Generator) -> dict[str, Any]:
    labels, price = np.array(list("abcd")), rng.normal(size=(600, 4))
    utility = np.array([0, 0.3, -0.2, -0.5]) - price + np.sqrt(0.5) * rng.normal(size=price.shape)
    data = {"y": labels[utility.argmax(axis=1)]} | dict(zip(np.char.add("price_", labels), price.T, strict=True))
    result, found = sega.fit(data, {"model": "mnp", "formula": "y ~ price"}, threads=1), {}
    for preset in ("sigma_equicorrelated", "sigma_equicorrelated_paper"):
        with suppress(sega.SegaError):
            found[preset] = result.test(preset).p_value
    return found


if __name__ == "__main__":
    p_values = defaultdict(list)
    for seed in range(int(sys.argv[2])):
        for name, p_value in {"groups": groups, "order": order}[sys.argv[1]](np.random.default_rng(seed)).items():
            p_values[name].append(p_value)
    for name, values in sorted(p_values.items()):
        print(f"{name}: {np.mean(np.less(values, 0.05)):.1%} of {len(values)}")
