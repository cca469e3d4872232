"""What a model's outcome shows of the latent index: named quantities, with their slopes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from sega.core.arrays import Floats, Integers
from sega.core.errors import Notice, SegaError
from sega.models.outcome.effects.index import Index
from sega.models.outcome.encoding import Encoding, Rows

Limits = tuple[Floats, Floats]


class View(ABC):
    predicted: Sequence[str]  # the columns of a prediction, after the latent mean
    given_group: Sequence[str]  # those that are also averaged over a group's own posterior
    effects: Mapping[str, str]  # what marginal effects are on, by the name in their table
    effects_note: str
    classes: Sequence[str] = ()  # those that an outcome falls in, if the model gives their probabilities
    notices: tuple[Notice, ...] = ()
    cost = 120  # rough nanoseconds for one row's effects

    def __init__(self, encoding: Encoding) -> None:
        self.encoding, self.layout = encoding, encoding.layout

    @abstractmethod
    def values(self, names: Sequence[str], index: Index, parameters: Floats, limits: Limits) -> list[Floats]: ...

    @abstractmethod
    def slopes(
        self, names: Sequence[str], index: Index, slopes: Index, parameters: Floats, limits: Limits
    ) -> list[Floats]:
        """By the chain rule from the index's `slopes`, with the limits held still."""

    @abstractmethod
    def lines(self, quantity: str, of: str | None) -> Mapping[str | None, str]:
        """What a curve of `quantity` shows or differentiates, by the label of each line."""

    def classify(self, rows: Rows, index: Index, parameters: Floats) -> tuple[Integers, Floats]:
        """Each row's position among `classes`, and their probabilities: (classes, rows)."""
        raise NotImplementedError

    def refuse_level(self, of: str | None) -> None:
        if of is not None:
            raise SegaError(
                "bad_request", "'of' names a level or an alternative, and this model has none. Remove it.", "of"
            )
