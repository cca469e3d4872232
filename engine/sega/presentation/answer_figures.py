"""Curves with their bands, heat maps and bars."""

from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import numpy as np
import plotly.graph_objects as go

from sega.inference import answers
from sega.presentation.style import BAND, PALETTE, axis, figure, heat_map, named_axis

_CELL = 22


@singledispatch
def figure_of(answer: answers.Answer) -> go.Figure | None:
    return None


@figure_of.register
def _curve(curve: answers.Curve) -> go.Figure:
    levels = [x for x in curve.x if isinstance(x, str)]
    if levels or len(curve.x) == 1:
        whiskers = _whiskers(curve.estimate, curve.lower, curve.upper)
        traces = [go.Scatter(y=curve.estimate, mode="markers", error_y=whiskers, name="Estimate", marker={"size": 9})]
        across = named_axis(curve.x_label, levels or [f"{curve.x[0]:g}"])
    else:
        order = np.argsort(curve.x)
        x, estimate, lower, upper = (
            np.array(part, object)[order].tolist() for part in (curve.x, curve.estimate, curve.lower, curve.upper)
        )
        traces = _line(x, estimate, lower, upper, curve.level)
        across = axis(curve.x_label, hoverformat=".5~g", zeroline=False)
    down = axis(curve.y_label, hoverformat=".4~g")
    return figure(traces, curve.title, curve.warnings, xaxis=across, yaxis=down, hovermode="x")


def _line(x: Any, estimate: Any, lower: Any, upper: Any, level: float, **axes: str) -> list[go.Scatter]:
    band = {"x": x, "mode": "lines", "line": {"width": 0, "color": PALETTE[0]}, **axes}
    traces = [
        go.Scatter(y=lower, name=f"{level * 100:g}% lower", **band),
        go.Scatter(y=upper, name=f"{level * 100:g}% upper", fill="tonexty", fillcolor=BAND, **band),
    ] * any(end is not None for end in lower)
    line = {"color": PALETTE[0], "width": 2.5}
    return [*traces, go.Scatter(x=x, y=estimate, name="Estimate", mode="lines", line=line, **axes)]


@figure_of.register
def _distributions(answer: answers.Distributions) -> go.Figure | None:
    """A panel for each, since their units differ."""
    drawn = [own for own in answer.distributions if own.x]
    traces, axes, columns = [], {}, min(len(drawn), 2)
    for place, own in enumerate(drawn, 1):
        traces += _line(own.x, own.density, own.lower, own.upper, answer.level, xaxis=f"x{place}", yaxis=f"y{place}")
        axes[f"xaxis{place}"] = axis(own.label, hoverformat=".4~g", zerolinewidth=2)
        axes[f"yaxis{place}"] = axis("Density" * (place % 2), rangemode="tozero", showticklabels=False, showgrid=False)
    if not drawn:
        return None
    rows = -(-len(drawn) // columns)
    grid = {"rows": rows, "columns": columns, "pattern": "independent", "xgap": 0.1, "ygap": 0.4}
    return figure(traces, answer.title, answer.warnings, **axes, grid=grid, hovermode="x", height=120 + 200 * rows)


@figure_of.register
def _elasticities(matrix: answers.Elasticities) -> go.Figure:
    reach = max((abs(value) for row in matrix.estimate for value in row if value), default=1)
    return figure(
        [heat_map(matrix.estimate, matrix.of, matrix.moved, reach, ".2~g")],
        matrix.title,
        matrix.warnings,
        xaxis=named_axis(f"{matrix.variable} of" if matrix.moved == matrix.of else "", matrix.moved),
        yaxis=named_axis("Probability of", matrix.of, autorange="reversed"),
        height=max(400, 160 + _CELL * len(matrix.of)),
    )


@figure_of.register
def _covariance(answer: answers.Covariance) -> go.Figure | None:
    if not answer.labels:
        return None
    return figure(
        [heat_map(answer.correlation, answer.labels, answer.labels, 1, ".2f")],
        f"Correlations in {answer.symbol}",
        answer.warnings,
        xaxis=named_axis("", answer.labels, constrain="domain"),
        yaxis=named_axis("", answer.labels, autorange="reversed", scaleanchor="x", constrain="domain"),
        height=max(400, 160 + _CELL * len(answer.labels)),
    )


@figure_of.register
def _shares(answer: answers.Shares) -> go.Figure:
    bars = []
    for name in ("baseline", "scenario"):
        parts = [
            [getattr(getattr(share, name), key) for share in answer.shares] for key in ("estimate", "lower", "upper")
        ]
        bars.append(go.Bar(y=parts[0], error_y=_whiskers(*parts), name=name.capitalize()))
    across = named_axis("", [share.alternative for share in answer.shares])
    down = axis("Share", tickformat=".0%", hoverformat=".2%")
    return figure(bars, answer.title, answer.warnings, xaxis=across, yaxis=down, showlegend=True)


def _whiskers(estimate: Sequence[Any], lower: Sequence[Any], upper: Sequence[Any]) -> dict[str, Any]:
    def gaps(ends: Sequence[Any], sign: int) -> list[float | None]:
        pairs = zip(ends, estimate, strict=True)
        return [None if end is None or centre is None else sign * (end - centre) for end, centre in pairs]

    return {"array": gaps(upper, 1), "arrayminus": gaps(lower, -1), "thickness": 1.2, "color": "#7d8590"}
