"""Which units a fit uses, with their weights and clusters."""

import hashlib
from collections import Counter
from collections.abc import Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from sega.core.across import anywhere, extent, is_spread, leave_if, overall_mean, total
from sega.core.arrays import Flags, Floats, Integers
from sega.core.errors import Notice, SegaError
from sega.core.spec import Spec
from sega.core.wording import Units, counted, quoted
from sega.files.labels import ABSENT
from sega.files.shared import find_shared
from sega.formula.columns import Columns
from sega.formula.variables import CHUNK

FEWEST_CLUSTERS = 5
ENOUGH_CLUSTERS = 30
MOST_FREQUENT = 10**12


class Selection:
    """The units still in the sample. Each reason for dropping some leaves a warning."""

    def __init__(self, units: Units, columns: Columns) -> None:
        self.units, self.kept, self._columns = units, np.ones(len(units.positions), bool), columns
        self.n_all: int = total(len(self.kept))

    def drop(self, marked: Flags, reason: str, field: str | None = None, code: str = "rows_dropped") -> None:
        marked = marked & self.kept
        if not anywhere(marked.any()):
            return
        self.kept &= ~marked
        message = f"Dropped {self.units.describe_all(marked)} of {self.n_all:,}: {reason}"
        if not anywhere(self.kept.any()):
            raise SegaError("no_rows_left", f"{message} Nothing is left. Correct the data or change the model.", field)
        self._columns.warn(Notice(code=code, message=message))
        leave_if(not self.kept.any())

    def drop_missing(self, gaps: Mapping[str, Flags], advice: str = "") -> None:
        counts = total(+Counter({name: int(np.count_nonzero(gap & self.kept)) for name, gap in gaps.items()}))
        if counts:
            listed = ", ".join(f"'{name}' ({count:,})" for name, count in counts.most_common(8))
            marked = reduce(np.logical_or, (gaps[name] for name in counts if name in gaps), np.zeros_like(self.kept))
            self.drop(marked, f"a value is missing in {listed}.{advice}", "formula")

    def drop_unweighted(self, weights: Floats, name: str, key: str) -> None:
        """Zero weights or frequencies drop their units."""
        if (bad := _unusable(weights, key) & self.kept).any():
            message = (
                f"The weights in '{name}' are negative or infinite in {self.units.describe(bad)}. "
                "Correct them, or set them to 0 to leave those out."
                if key == "weights"
                else f"'{name}' is not a count (0, 1, 2, ...) in {self.units.describe(bad)}. Correct it, or name it in "
                "'weights' if it holds sampling weights."
            )
            raise SegaError("bad_weights", message, key)
        self.drop(weights == 0, f"the {key.removesuffix('s')} in '{name}' is 0.", key)


def _unusable(weights: Floats, key: str) -> Flags:
    fractional = key == "frequency" and (weights != np.floor(weights)) | (weights > MOST_FREQUENT)
    return ~np.isfinite(weights) | (weights < 0) | fractional


def weighting_columns(spec: Spec) -> dict[str, str]:
    """By key."""
    return {key: name for key in ("weights", "frequency") if (name := getattr(spec, key)) is not None}


class Sampling(NamedTuple):
    arrays: dict[str, Any]  # the weights, frequencies and cluster codes of each row, by key
    gaps: dict[str, Flags]  # where they are missing, by column
    cluster_labels: pl.Series | None = None


def sampling_columns(columns: Columns, spec: Spec, required: bool) -> Sampling:
    arrays: dict[str, Any] = {}
    gaps: dict[str, Flags] = {}
    for key, name in weighting_columns(spec).items():
        if not (required or columns.find(name)):
            continue
        arrays[key] = columns.numbers(name, key).astype(np.float64)
        gaps[name] = np.isnan(arrays[key])
        if not required and anywhere(_unusable(arrays[key], "weights").any()):
            message = (
                f"Some weights in '{name}' are missing, negative or infinite, so averages over these data are "
                "unweighted. Correct them to use them."
            )
            columns.warn(Notice(code="weights_ignored", message=message))
            return Sampling({}, {})
    if spec.cluster is None or not required:
        return Sampling(arrays, gaps)
    codes, labels = columns.ids(spec.cluster, "cluster")
    return Sampling(arrays | {"cluster": codes}, gaps | {spec.cluster: codes == ABSENT}, labels)


def total_weights(sampling: Mapping[str, Any], ones: Floats) -> Floats:
    """Sampling weights times frequencies."""
    given = [sampling[key] for key in ("weights", "frequency") if key in sampling]
    return reduce(np.multiply, given) if given else ones


def tally(marked: Flags, frequencies: Floats | None) -> int:
    """How many units are marked, each counted by its frequency."""
    return int(total(np.count_nonzero(marked) if frequencies is None else frequencies[marked].sum()))


def weighting_notices(spec: Spec, weights: Floats, frequencies: Floats | None) -> list[Notice]:
    """What sampling weights mean for the figures that rest on the likelihood itself."""
    if spec.weights is None:
        return []
    sampling = weights if frequencies is None else weights / frequencies
    mean, notices = float(overall_mean(sampling, frequencies)), []
    if abs(mean - 1) > 1e-4:
        message = (
            f"The weights in '{spec.weights}' average {mean:.6g}. The log-likelihood uses them as given, while "
            "standard errors, AIC and BIC do not depend on their scale. If they count identical observations, name "
            "them in 'frequency' instead."
        )
        notices.append(Notice(code="weights_rescaled", message=message))
    if spec.se == "hessian" and np.ptp(extent(sampling)) > 1e-9 * mean:
        message = (
            f"Hessian standard errors ignore that the weights in '{spec.weights}' are unequal, and are usually too "
            "small. Use se 'robust'."
        )
        notices.append(Notice(code="weighted_hessian", message=message))
    return notices


def refuse_varying(name: str, key: str, units: Units, varying: Flags) -> None:
    if varying.any():
        remedy = {
            "weights": f"Give each {units.noun} one weight, on all its rows.",
            "frequency": f"A frequency counts whole {units.noun}s: give each one, on all its rows.",
            "cluster": f"Cluster on a column that keeps each {units.noun} whole.",
            "group": f"Name the column that identifies who chooses: a {units.noun} belongs to one group.",
            "formula": "The formula's second part is for case variables: move it to the first or the third.",
        }[key]
        raise SegaError("varies_within_unit", f"'{name}' varies within {units.describe(varying)}. {remedy}", key)


def checked_clusters(
    codes: Integers | None, labels: pl.Series | None, spec: Spec, n_parameters: int
) -> tuple[dict[str, Any], list[Notice]]:
    """A design's clusters, and a warning if there are few."""
    if codes is None or labels is None:
        return {"clusters": None}, []
    present = np.bincount(codes, minlength=len(labels)) > 0
    shared = find_shared(labels.filter(present)) if is_spread() else None
    count = int(present.sum()) if shared is None else shared.n_distinct
    has = f"'{spec.cluster}' has only {counted(count, 'cluster')}"
    remedy = "Cluster at a finer level, or remove 'cluster'."
    if count < FEWEST_CLUSTERS:
        message = (
            f"{has}, too few for cluster-robust errors, which need {ENOUGH_CLUSTERS} or more to be reliable. {remedy}"
        )
        raise SegaError("too_few_clusters", message, "cluster")
    warnings = []
    if count < ENOUGH_CLUSTERS or count <= n_parameters:
        message = (
            f"{has} for {counted(n_parameters, 'parameter')}. The standard errors may be much too small, and no joint "
            f"test of more than {count - 1} restrictions is possible. {remedy}"
        )
        warnings.append(Notice(code="few_clusters", message=message))
    return {"clusters": (np.cumsum(present) - 1)[codes], "shared_clusters": shared}, warnings


def check_enough(n_observations: int, noun: str, n_parameters: int) -> None:
    if n_observations <= n_parameters:
        message = (
            f"{counted(n_observations, noun)} cannot identify {counted(n_parameters, 'parameter')}. "
            "Use more data, fewer terms or a simpler covariance."
        )
        raise SegaError("too_few_rows", message, "formula")


def check_names(names: list[str]) -> None:
    if repeated := sorted({name for name in names if names.count(name) > 1} if len(set(names)) < len(names) else ()):
        message = f"Two parameters would be called {quoted(repeated)}. Use each term once, or rename the column."
        raise SegaError("duplicate_name", message, "formula")


def check_outcome_unused(outcome: tuple[str, ...], regressors: Mapping[str, object], key: str = "formula") -> None:
    if len(outcome) == 1 and outcome[0] in regressors:
        message = f"'{outcome[0]}' is the outcome, so it cannot also explain it. Remove it from the right side."
        raise SegaError("bad_formula", message, key)


def label_numbers(labels: tuple[str, ...]) -> Floats:
    """A number for each label that does not depend on the labels' order."""
    digests = (hashlib.blake2b(label.casefold().encode(), digest_size=4).digest() for label in labels)
    return np.array([int.from_bytes(digest) for digest in digests], np.float64)


def fingerprint(model: str, *columns: Any) -> str:
    """A digest of the rows of `columns` that does not depend on their order."""
    digest = 0
    for first in range(0, len(columns[0]), CHUNK):
        mixed = np.zeros(len(columns[0][first : first + CHUNK]), np.uint64)
        for column in columns:
            mixed ^= np.add(column[first : first + CHUNK], 0.0, dtype=np.float64).view(np.uint64)
            for _ in range(2):
                mixed ^= mixed >> np.uint64(32)
                mixed *= np.uint64(0x9E3779B97F4A7C15)
        digest += int(mixed.sum())
    count, digest = total((len(columns[0]), digest))
    return f"{model}-{count}-{digest % 2**64:016x}"
