"""Print the panel reference cases, with the standard errors of `swissmetro_constants` corrected.

Four of the stored ones are too small, by up to 29%. These are from a product trapezoid rule over the three tastes, in
float64, which shares no code with SEGA. docs/validation.md has the comparison.
"""

import json
import sys
from pathlib import Path

ERRORS_ON_A_GRID = {
    "Omega[Intercept[TRAIN],Intercept[CAR]]": 1.65517,
    "Omega[Intercept[TRAIN],time]": 0.0160242,
    "Omega[Intercept[CAR],time]": 0.0214746,
    "Omega[time,time]": 0.000315112,
}

cases = json.loads(Path(sys.argv[1]).read_text())
for name, error in ERRORS_ON_A_GRID.items():
    cases["swissmetro_constants"]["expect"]["parameters"][name]["se"] = error
json.dump(cases, sys.stdout)
