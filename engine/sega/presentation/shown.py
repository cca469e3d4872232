"""Answers as users get them, able to show themselves. What draws them is imported on first use."""

import json
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from sega.core.errors import SegaError
from sega.inference import answers
from sega.presentation import journal
from sega.presentation.answers import tables_of
from sega.presentation.exports import answer_frame, file_bytes, format_of, render
from sega.presentation.table import Table

if TYPE_CHECKING:
    import polars as pl
    from plotly.graph_objects import Figure


class Shown(answers.Answer):
    def tables(self) -> list[Table]:
        return tables_of(self)

    def render(self, format: str = "text") -> str:
        """As `text`, `markdown`, `latex`, `html` or `csv`. The last keeps every digit."""
        return render(self, format)

    def save(self, path: str | PathLike[str]) -> None:
        """In the format of its ending: .tex, .docx, .html, .md, .csv or .json, and otherwise as text."""
        Path(path).write_bytes(file_bytes(self, format_of(path)))

    def to_frame(self) -> "pl.DataFrame":
        return answer_frame(self)

    def figure(self) -> "Figure | None":
        """A Plotly figure, or None for an answer that has none."""
        from sega.presentation.answer_figures import figure_of

        return figure_of(self)

    def __str__(self) -> str:
        return self.render()

    def _repr_html_(self) -> str:
        return self.render("html")


class WaldTest(answers.WaldTest, Shown): ...


class Functions(answers.Functions, Shown): ...


class FitMeasures(answers.FitMeasures, Shown): ...


class Curve(answers.Curve, Shown): ...


class Elasticities(answers.Elasticities, Shown): ...


class Effects(answers.Effects, Shown): ...


class Shares(answers.Shares, Shown): ...


class Distributions(answers.Distributions, Shown): ...


class Covariance(answers.Covariance, Shown): ...


class Comparison(answers.Comparison, Shown): ...


class JournalTable(journal.JournalTable, Shown): ...


def shown(answer: Any) -> Any:
    """Anything that is not an answer, such as a frame, passes through."""
    kind = next((kind for kind in Shown.__subclasses__() if type(answer) in kind.__bases__), None)
    return answer if kind is None else kind(**dict(answer))


def load_answer(path: Path) -> Shown:
    """One that was saved as JSON. Its fields tell its kind."""
    try:
        stored = json.loads(path.read_bytes())
    except (OSError, ValueError):
        stored = None
    for kind in Shown.__subclasses__() if isinstance(stored, dict) else ():
        if stored.keys() <= kind.model_fields.keys():
            with suppress(ValidationError):
                return kind.model_validate(stored)
    message = f"{path} is not a saved answer. Write one with a command such as: sega test ... -o answer.json."
    raise SegaError("not_a_result", message, "analysis")
