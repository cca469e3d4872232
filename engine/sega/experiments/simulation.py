"""What the simulators share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from sega.core.arrays import Floats


@dataclass(frozen=True)
class Simulation:
    frame: pl.DataFrame
    spec: dict[str, Any]  # the model to fit
    truth: dict[str, float]  # by parameter name; the pseudo-true values where the model is misspecified


def symmetric(lower_rows: Sequence[Sequence[float]]) -> Floats:
    matrix = np.zeros((len(lower_rows), len(lower_rows)))
    rows, columns = np.tril_indices(len(lower_rows))
    matrix[rows, columns] = matrix[columns, rows] = np.concatenate(lower_rows)
    return matrix
