"""Writing simulated data, with the specification and the truth beside it."""

import json
from collections.abc import Callable
from pathlib import Path

import polars as pl

from sega.core.errors import SegaError
from sega.experiments.simulation import Simulation

_WRITERS: dict[str, Callable[[pl.DataFrame, Path], object]] = {
    ".csv": pl.DataFrame.write_csv,
    ".parquet": pl.DataFrame.write_parquet,
}


def output_paths(data: Path) -> tuple[Path, Path, Path]:
    """The data, the specification and the truth."""
    if data.suffix.lower() not in _WRITERS:
        raise SegaError("bad_option", f"Cannot tell the format of {data}. End its name with .csv or .parquet.", "out")
    return data, data.with_suffix(".spec.json"), data.with_suffix(".truth.json")


def write_simulation(simulation: Simulation, data: Path) -> None:
    """The data appear whole or not at all, since half a CSV file would still fit."""
    _, spec, truth = output_paths(data)
    unfinished = data.with_name(f"{data.name}.unfinished")
    try:
        _WRITERS[data.suffix.lower()](simulation.frame, unfinished)
        unfinished.replace(data)
        for path, content in ((spec, simulation.spec), (truth, simulation.truth)):
            path.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
    except (OSError, pl.exceptions.PolarsError) as error:
        raise SegaError("cannot_write", f"Cannot write to {data}: {error}. Choose another place.") from None
    finally:
        unfinished.unlink(missing_ok=True)
