"""A fit's trajectories, and any figure as JSON."""

import json
from collections import Counter
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from sega.core.record import FitRecord, Trajectory
from sega.presentation.style import PALETTE, SHADE, axis, figure, label

MOST_IN_LEGEND = 16
_OWN_PANEL, _MOST_FAMILIES = 6, 3  # a term with this many coefficients gets a panel, up to this many terms
_PANEL_HEIGHT, _GAP = 190, 34
_DASHES = ("solid", "dash", "dot")
_QUICK_TICKS: dict[str, Any] = {"ticklabeloverflow": "allow"}  # spares measuring each label at every live redraw


def figure_json(drawn: go.Figure) -> dict[str, Any]:
    return dict(json.loads(drawn.to_json()))


def trajectory_figure(result: FitRecord) -> go.Figure:
    return _paths([parameter.name for parameter in result.parameters], result.trajectory, result)


def live_trajectory_figure(names: Sequence[str]) -> go.Figure:
    """Empty traces, in the order of `names`, each with its name as `meta`."""
    return _paths(names, Trajectory(iterations=(), values=(), averaging_from=None), None)


def _paths(names: Sequence[str], path: Trajectory, result: FitRecord | None) -> go.Figure:
    """Like parameters share a panel, which keeps a hundred lines apart."""
    families = _families(names)
    panels = list(dict.fromkeys(families))
    few = len(names) <= MOST_IN_LEGEND
    traces = [
        go.Scatter(
            x=path.iterations,
            y=[row[place] for row in path.values],
            name=label(name),
            meta=name,
            mode="lines",
            yaxis=f"y{panels.index(family) + 1}",
            line={
                "color": PALETTE[place % len(PALETTE)],
                "width": 1.8 if few else 1,
                "dash": _DASHES[place // len(PALETTE)] if few else "solid",
            },
            hovertemplate="%{fullData.name}<br>iteration %{x}: %{y:.4~g}<extra></extra>",
        )
        for place, (name, family) in enumerate(zip(names, families, strict=True))
    ]
    gap = _GAP / _PANEL_HEIGHT / len(panels)
    share, axes, headings = (1 + gap) / len(panels) - gap, {}, []
    for place, panel in enumerate(panels):
        top = 1 - place * (share + gap)
        axes[f"yaxis{place + 1}"] = axis(domain=[max(top - share, 0), top], **_QUICK_TICKS)
        headings.append(
            {"text": label(f"{panel} ({families.count(panel)})"), "x": 0, "y": top, "xref": "paper", "yref": "paper",
             "xanchor": "left", "yanchor": "bottom", "showarrow": False}
        )  # fmt: skip
    return figure(
        traces,
        "Parameters by iteration",
        () if result is None else result.cautions,
        **axes,
        xaxis=axis("Iteration", anchor=f"y{len(panels)}", zeroline=False, tickformat=",d", **_QUICK_TICKS),
        annotations=headings,
        shapes=_averaging_window(path),
        showlegend=few,
        hovermode="closest",
        height=_PANEL_HEIGHT * len(panels) + (200 if few else 130),
    )


def _families(names: Sequence[str]) -> list[str]:
    """The panel of each parameter."""
    stems = [name.partition("[")[0] for name in names]
    counts = Counter(stem for stem in stems if stem not in ("Intercept", "Sigma", "Omega"))
    large = {stem for stem, count in counts.most_common(_MOST_FAMILIES) if count >= _OWN_PANEL}

    def family(name: str, stem: str) -> str:
        if stem == "Intercept" and name != stem:  # a probit's constants would flatten its slopes
            return "Constants"
        if stem not in ("Sigma", "Omega", "sigma2"):
            return stem if stem in large else "Other coefficients" if large else "Coefficients"
        pair = name[len(stem) + 1 : -1]
        if len(names) <= MOST_IN_LEGEND:
            return "Variances and covariances"
        return "Variances" if pair[: len(pair) // 2] == pair[len(pair) // 2 + 1 :] else "Covariances"

    return list(map(family, names, stems))


def _averaging_window(path: Trajectory) -> list[dict[str, Any]]:
    if path.averaging_from is None or not path.iterations:
        return []
    return [
        {"type": "rect", "name": "averaging", "xref": "x", "yref": "paper", "x0": path.averaging_from,
         "x1": max(path.iterations[-1], path.averaging_from), "y0": 0, "y1": 1, "fillcolor": SHADE, "layer": "below",
         "line": {"width": 0}, "label": {"text": "averaged", "textposition": "top right", "yanchor": "bottom"}}
    ]  # fmt: skip
