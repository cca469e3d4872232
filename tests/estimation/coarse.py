"""Binary, ordered and interval panels, with their likelihood by the trapezoid rule."""

import itertools

import numpy as np
import polars as pl
from scipy import special

CUTS = np.array([-0.8, 0.2, 1.4])
BINARY = {"model": "binary", "formula": "yes ~ x"}
ORDERED = {"model": "ordered", "formula": "rank ~ x"}
INTERVAL = {"model": "interval", "formula": "cbind(low, high) ~ x"}
LOGIT, GROUPS, SLOPES = {"link": "logit"}, {"group": "id"}, {"group": "id", "random": "1 + x"}


def coarsened(frame):
    """Views of the latent `y`. In season 0 an interval is the value itself."""
    y = frame["y"].to_numpy()
    rank, ends, exact = np.searchsorted(CUTS, y), np.array([np.nan, *CUTS, np.nan]), frame["season"] == 0
    columns = {
        "yes": y > 0,
        "rank": rank + 1,
        "low": np.where(exact, y, ends[rank]),
        "high": np.where(exact, y, ends[rank + 1]),
    }
    return frame.with_columns(pl.DataFrame(columns, nan_to_null=True))


def row_logliks(frame, spec, values, shifts):
    """(rows, points), with `shifts` added to the index."""
    x, cdf = frame["x"].to_numpy(), special.expit if spec.get("link") == "logit" else special.ndtr
    index, scale = values[0] + values[1] * x, 1
    if spec["model"] == "binary":
        low, high = np.array([[-np.inf, 0], [0, np.inf]])[frame["yes"].cast(int)].T
    elif spec["model"] == "ordered":
        ends, index = np.array([-np.inf, *values[1:4], np.inf]), values[0] * x
        low, high = ends[frame["rank"] - 1], ends[frame["rank"]]
    else:
        low, high = frame["low"].fill_null(-np.inf).to_numpy(), frame["high"].fill_null(np.inf).to_numpy()
        scale = np.sqrt(values[2])
    low, high = (((end - index)[:, None] - shifts) / scale for end in (low, high))
    inside = cdf(np.minimum(high, -low)) - cdf(np.minimum(low, -high))
    exact = (low == high)[:, 0]
    inside[exact] = np.exp(-(low[exact] ** 2) / 2) / (np.sqrt(2 * np.pi) * scale)
    return np.log(np.maximum(inside, 1e-300))


def joint(frame, spec, values, n_nodes):
    """The effects on a grid, (points, effects), and each group's log joint mass there, (groups, points)."""
    size = 1 + ("random" in spec)
    omega = np.zeros((size, size))
    omega[np.tril_indices(size)] = values[-size * (size + 1) // 2 :]
    grid = np.array(list(itertools.product(np.linspace(-6, 6, n_nodes), repeat=size)))
    effects = grid @ np.linalg.cholesky(omega + np.tril(omega, -1).T).T
    rows = row_logliks(frame, spec, values, np.column_stack([np.ones(len(frame)), frame["x"]])[:, :size] @ effects.T)
    groups = np.add.reduceat(rows, np.unique(frame["id"], return_index=True)[1])
    return effects, groups + special.log_softmax(-np.sum(grid**2, axis=1) / 2)


def logliks(frame, spec, values, n_nodes=41):
    if "group" not in spec:
        return row_logliks(frame, spec, values, np.zeros(1))[:, 0]
    return special.logsumexp(joint(frame, spec, values, n_nodes)[1], axis=1)
