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

_CELL = 22


@singledispatch
def figure_of(answer: answers.Answer) -> go.Figure | None:
    return None


@figure_of.register
def _curve(curve: answers.Curve) -> go.Figure:
    levels, several = [x for x in curve.x if isinstance(x, str)], bool(curve.others)
    is_discrete = bool(levels) or len(curve.x) == 1
    traces: list[go.Scatter] = []
    for line, colour in zip(curve.lines(), cycle(PALETTE)):
        own = {"name": label(line.label) if several else "Estimate", "legendgroup": colour + str(len(traces))}
        if is_discrete:
            whiskers, marker = _whiskers(line.estimate, line.lower, line.upper), {"size": 9, "color": colour}
            traces.append(go.Scatter(y=line.estimate, mode="markers", error_y=whiskers, marker=marker, **own))
        else:
            traces += _banded(curve, line, colour, own)
    if is_discrete:
        across = named_axis(curve.x_label, levels or [f"{curve.x[0]:g}"])
    else:
        across = axis(curve.x_label, hoverformat=".5~g", zeroline=False)
    down = axis(curve.y_label, hoverformat=".4~g")
    return figure(traces, curve.title, curve.warnings, xaxis=across, yaxis=down, hovermode="x", showlegend=several)


def _banded(curve: answers.Curve, line: answers.Line, colour: str, own: dict[str, Any]) -> list[go.Scatter]:
    order = np.argsort(curve.x)
    x, estimate, lower, upper = (
        np.array(part, object)[order].tolist() for part in (curve.x, line.estimate, line.lower, line.upper)
    )
    band = {"x": x, "mode": "lines", "line": {"width": 0, "color": colour}, "showlegend": False}
    band |= {"legendgroup": own["legendgroup"], "hoverinfo": "skip" if curve.others else None}
    fill = "rgba({},{},{},0.2)".format(*hex_to_rgb(colour))
    edges = [
        go.Scatter(y=lower, name=f"{curve.level * 100:g}% lower", **band),
        go.Scatter(y=upper, name=f"{curve.level * 100:g}% upper", fill="tonexty", fillcolor=fill, **band),
    ] * any(end is not None for end in lower)
    return [*edges, go.Scatter(x=x, y=estimate, mode="lines", line={"color": colour, "width": 2.5}, **own)]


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
