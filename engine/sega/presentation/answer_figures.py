"""Curves with their bands, heat maps and bars."""

from collections.abc import Sequence
from functools import singledispatch
from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb

from sega.inference import answers
from sega.presentation.style import PALETTE, axis, figure, heat_map, label, named_axis

_CELL, _MOST_BARS = 22, 30


@singledispatch
def figure_of(answer: answers.Answer) -> go.Figure | None:
    return None


@figure_of.register
def _curve(curve: answers.Curve) -> go.Figure:
    levels, several = [x for x in curve.x if isinstance(x, str)], bool(curve.others)
    is_discrete = bool(levels) or len(curve.x) <= 2  # as for a dummy: nothing is known of what lies between
    traces: list[go.Scatter] = []
    for line, colour in zip(curve.lines(), cycle(PALETTE)):
        own = {"name": label(line.label) if several else "Estimate", "legendgroup": colour + str(len(traces))}
        if is_discrete:
            whiskers, marker = _whiskers(line.estimate, line.lower, line.upper), {"size": 9, "color": colour}
            traces.append(go.Scatter(y=line.estimate, mode="markers", error_y=whiskers, marker=marker, **own))
        else:
            traces += _banded(curve.x, line, curve.level, colour, own, several)
    if is_discrete:
        across = named_axis(curve.x_label, levels or [f"{x:g}" for x in curve.x], range=[-0.5, len(curve.x) - 0.5])
    else:
        across = axis(curve.x_label, hoverformat=".5~g", zeroline=False)
    down = axis(curve.y_label, hoverformat=".4~g")
    if curve.usual_range is not None:
        across = axis(f"{curve.x_label} (1st to 99th percentile)", hoverformat=".5~g", zeroline=False)
        across["range"], down["range"] = curve.usual_range, _span(curve, *curve.usual_range)
    return figure(
        traces, curve.title, curve.warnings, xaxis=across, yaxis=down, hovermode="x", showlegend=several,
        scattermode="group" if is_discrete else None, scattergap=0.6 if is_discrete else None,
    )  # fmt: skip


def _span(curve: answers.Curve, first: float, last: float) -> tuple[float, float] | None:
    """Of the lines and bands over part of the grid."""
    parts = np.array([[line.estimate, line.lower, line.upper] for line in curve.lines()], float)
    inside = parts[..., [first <= float(x) <= last for x in curve.x]]
    if not (values := inside[np.isfinite(inside)]).size or not (margin := 0.05 * np.ptp(values)):
        return None
    return float(values.min() - margin), float(values.max() + margin)


def _banded(
    grid: Sequence[Any], line: answers.Line, level: float, colour: str, own: dict[str, Any], several: bool = False
) -> list[go.Scatter]:
    order = np.argsort(grid)
    x, estimate, lower, upper = (
        np.array(part, object)[order].tolist() for part in (grid, line.estimate, line.lower, line.upper)
    )
    band = {"x": x, "mode": "lines", "line": {"width": 0, "color": colour}, "showlegend": False}
    band |= {key: own[key] for key in own if key != "name"} | {"hoverinfo": "skip" if several else None}
    fill = "rgba({},{},{},0.2)".format(*hex_to_rgb(colour))
    edges = [
        go.Scatter(y=lower, name=f"{level * 100:g}% lower", **band),
        go.Scatter(y=upper, name=f"{level * 100:g}% upper", fill="tonexty", fillcolor=fill, **band),
    ] * any(end is not None for end in lower)
    return [*edges, go.Scatter(x=x, y=estimate, mode="lines", line={"color": colour, "width": 2.5}, **own)]


@figure_of.register
def _distributions(answer: answers.Distributions) -> go.Figure | None:
    """A panel for each, since their units differ."""
    drawn = [own for own in answer.distributions if own.x]
    if not drawn:
        return None
    traces, axes, columns = [], {}, min(len(drawn), 2)
    for place, own in enumerate(drawn, 1):
        line = answers.Line(label=own.label, estimate=own.density, lower=own.lower, upper=own.upper)
        panel = {"name": "Estimate", "xaxis": f"x{place}", "yaxis": f"y{place}"}
        traces += _banded(own.x, line, answer.level, PALETTE[0], panel)
        axes[f"xaxis{place}"] = axis(own.label, hoverformat=".4~g", zerolinewidth=2)
        axes[f"yaxis{place}"] = axis("Density" * (place % 2), rangemode="tozero", showticklabels=False, showgrid=False)
    rows = -(-len(drawn) // columns)
    grid = {"rows": rows, "columns": columns, "pattern": "independent", "xgap": 0.1, "ygap": 0.4}
    return figure(traces, answer.title, answer.warnings, **axes, grid=grid, hovermode="x", height=120 + 200 * rows)


@figure_of.register
def _elasticities(matrix: answers.Elasticities) -> go.Figure:
    mover = f"Alternative whose {matrix.variable} changes" * (set(matrix.moved) <= set(matrix.of))
    reach = max((abs(value) for row in matrix.estimate for value in row if value), default=1)
    return figure(
        [heat_map(matrix.estimate, matrix.of, matrix.moved, reach, ".2~g")],
        matrix.title,
        matrix.warnings,
        xaxis=named_axis(mover, matrix.moved),
        yaxis=named_axis("Alternative whose probability responds", matrix.of, autorange="reversed"),
        height=max(400, 160 + _CELL * len(matrix.of)),
    )


@figure_of.register
def _covariance(answer: answers.Covariance) -> go.Figure | None:
    if not answer.labels:
        return None
    if not any(moment.name.startswith("corr(") for moment in answer.moments):
        deviations = [moment for moment in answer.moments if moment.name != "rho"]
        parts = [[getattr(moment, key) for moment in deviations] for key in ("estimate", "lower", "upper")]
        marks = go.Scatter(y=parts[0], error_y=_whiskers(*parts), mode="markers", marker={"size": 9}, name="Estimate")
        across = named_axis("", [moment.name for moment in deviations], range=[-0.5, len(deviations) - 0.5])
        down = axis("Standard deviation", rangemode="tozero")
        return figure([marks], "Standard deviations", answer.warnings, xaxis=across, yaxis=down)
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


@figure_of.register
def _measures(answer: answers.FitMeasures) -> go.Figure | None:
    if not answer.shares:
        return None
    shares = list(answer.shares)
    if len(shares) > _MOST_BARS:
        shares = sorted(shares, key=lambda share: -share.observed)[:_MOST_BARS]
    bars = [go.Bar(y=[getattr(own, key) for own in shares], name=key.capitalize()) for key in ("observed", "predicted")]
    across = named_axis("The commonest outcomes" * (len(shares) < len(answer.shares)), [own.label for own in shares])
    down = axis("Share", tickformat=".0%", hoverformat=".2%")
    return figure(bars, "Observed and predicted shares", answer.warnings, xaxis=across, yaxis=down, showlegend=True)


def _whiskers(estimate: Sequence[Any], lower: Sequence[Any], upper: Sequence[Any]) -> dict[str, Any]:
    def gaps(ends: Sequence[Any], sign: int) -> list[float | None]:
        pairs = zip(ends, estimate, strict=True)
        return [None if end is None or centre is None else sign * (end - centre) for end, centre in pairs]

    return {"array": gaps(upper, 1), "arrayminus": gaps(lower, -1), "thickness": 1.2, "color": "#7d8590"}
