"""What every Plotly figure shares. The colours read on light and dark backgrounds alike."""

import html
import textwrap
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from sega.core.errors import Notice
from sega.presentation.estimates import flagged

PALETTE = ("#3b7dd8", "#e07b27", "#2a9d6f", "#d1495b", "#8e6bc8", "#1fa5b8", "#b8901c", "#d467a9")
SHADE = "rgba(128,128,128,0.16)"
GRID = "rgba(128,128,128,0.22)"
DIVERGING = ((0, "#e57684"), (0.5, "#f2f0ec"), (1, "#5f9deb"))
PLOT_CONFIG = {"displaylogo": False, "responsive": True, "showSendToCloud": False}

_TITLE_WIDTH = 48  # characters that fit on a phone
_AXIS_WIDTH = 40  # and along a figure's height
_MOST_LABELLED_CELLS = 12


def label(text: str) -> str:
    """Plotly reads tags, entities, templates and TeX in its text. A user's names must stay as they are."""
    return html.escape(text, quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    common = {"gridcolor": GRID, "zerolinecolor": GRID, "automargin": True, "exponentformat": "e"}
    lines = textwrap.wrap(title, _AXIS_WIDTH, break_on_hyphens=False)
    return {"title": {"text": "<br>".join(map(label, lines)), "standoff": 10}, **common, **more}


def named_axis(title: str, names: Sequence[str], **more: Any) -> dict[str, Any]:
    """For marks at 0, 1, 2…, so that labels which look like numbers or dates stay labels."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": list(map(label, names))}
    return axis(title, showgrid=False, zeroline=False, **ticks, **more)


def figure(traces: Sequence[Any], title: str, warnings: tuple[Notice, ...], **layout: Any) -> go.Figure:
    """The title flags a fit that cannot be trusted, so that the flag is saved with the picture."""
    lines = [*textwrap.wrap(title, _TITLE_WIDTH), *filter(None, [flagged("", warnings).strip()])]
    common = {
        "template": "none",
        "title": {
            "text": "<br>".join(map(label, lines)),
            "x": 0,
            "xref": "container",
            "pad": {"l": 8, "t": 18},
            "y": 1,
            "yref": "container",
            "yanchor": "top",
            "font": {"size": 14},
        },
        "font": {"family": "system-ui, sans-serif", "size": 12},
        "margin": {"l": 56, "r": 16, "t": 34 + 18 * len(lines), "b": 48},
        "colorway": PALETTE,
        "height": 400,
        "showlegend": False,
        "legend": {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"},
    }
    return go.Figure(list(traces), common | layout)


def heat_map(
    values: Sequence[Sequence[float | None]], rows: Sequence[str], columns: Sequence[str], reach: float, digits: str
) -> go.Heatmap:
    """Coloured from −`reach` to `reach`."""
    return go.Heatmap(
        z=[list(row) for row in values],
        text=[[f"{label(row)}, {label(column)}" for column in columns] for row in rows],
        zmin=-reach,
        zmax=reach,
        colorscale=DIVERGING,
        colorbar={"thickness": 12, "outlinewidth": 0},
        textfont={"color": "#14181d"},
        xgap=2,
        ygap=2,
        texttemplate=f"%{{z:{digits}}}" if max(len(rows), len(columns)) <= _MOST_LABELLED_CELLS else None,
        hovertemplate="%{text}: %{z:.4~g}<extra></extra>",
    )
