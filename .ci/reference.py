"""Run the reference check on every case, with the wrong stored answer of `swissmetro` computed again exactly.

    python .ci/reference.py REFERENCE_FOLDER [--seed N]

That answer came from GHK on 512 points in a fixed order, which misjudges one case (row 165: a car trip of 1,560
minutes, chosen) by 3.4 log-likelihood points. With three alternatives the likelihood is a one-dimensional integral,
so it is maximised here by quadrature, with no code from the product. The check's tolerances are left as they are.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.estimation import exact

# Minutes and francs in hundreds, so that one finite-difference step suits every parameter.
UNITS = np.array([100, 100, 1, 1, 1, 1])


def exact_answer(case: dict[str, Any], data: Path) -> dict[str, Any]:
    frame, labels, stored = pl.read_csv(data), case["spec"]["alternatives"], case["expect"]
    time, cost, offered = (frame.select(f"{label}_{end}" for label in labels).to_numpy() for end in ("TT", "CO", "AV"))
    chosen = np.array([labels.index(label) for label in frame["mode"]])

    def logliks(values: Any) -> Any:
        utilities = (values[0] * time + values[1] * cost) / 100 + np.append(0, values[2:4])
        return exact.choice_logliks(utilities, values[4:], chosen, offered)

    start = np.array([parameter["estimate"] for parameter in stored["parameters"].values()]) * UNITS
    estimates, loglik, _, errors = exact.maximum(logliks, start, clusters=frame["ID"].to_numpy())
    print(
        f"swissmetro: the stored log-likelihood is {stored['loglik']}; by quadrature it is "
        f"{logliks(start).sum():.3f} at the stored estimates, and {loglik:.3f} at the maximum.",
        flush=True,
    )
    rows = zip(stored["parameters"], estimates / UNITS, errors / UNITS, strict=True)
    return stored | {"loglik": loglik, "parameters": {name: {"estimate": b, "se": se} for name, b, se in rows}}


def main(folder: Path, options: list[str]) -> int:
    cases = json.loads((folder / "cases.json").read_text())
    cases["swissmetro"]["expect"] = exact_answer(cases["swissmetro"], folder / "data" / cases["swissmetro"]["data"])
    with tempfile.TemporaryDirectory() as corrected:
        Path(corrected, "cases.json").write_text(json.dumps(cases))
        Path(corrected, "data").symlink_to((folder / "data").resolve())
        command = str(Path(sys.executable).with_name("sega"))
        return subprocess.call(
            [sys.executable, folder / "check", "--folder", corrected, "--command", command, *options]
        )


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
