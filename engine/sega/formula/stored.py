"""What every model's encoding holds, so that new data and profiles can be encoded without the fitted data."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from sega.core.errors import SegaError
from sega.core.spec import Spec
from sega.formula.variables import Use, Variable

ENCODING_FORMAT = 1


class StoredEncoding(BaseModel):
    """Terms are not stored: they follow from the formula and the levels, and pass the formula's guard again."""

    model_config = ConfigDict(frozen=True)

    format: int = ENCODING_FORMAT
    spec: Spec
    variables: dict[str, Variable]

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> Self:
        if stored.get("format", 0) > ENCODING_FORMAT:
            raise SegaError("newer_format", "This result is from a newer SEGA. Upgrade to use it.")
        try:
            return cls.model_validate(stored)
        except ValidationError:
            raise SegaError("not_a_result", "This result's encoding is damaged. Fit the model again.") from None

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json") | {"spec": self.spec.to_dict()}

    def uses(self) -> dict[str, Use]:
        return {
            name: Use("data", about.mean is not None, about.levels is not None, about.bare_category, about.levels or ())
            for name, about in self.variables.items()
        }
