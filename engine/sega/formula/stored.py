"""What every model's encoding holds, so that new data and profiles can be encoded without the fitted data."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from sega.core.errors import SegaError
from sega.core.spec import Spec
from sega.formula.steps import Step
from sega.formula.syntax import parse_formula, parse_terms
from sega.formula.variables import Use, Variable, find_uses

ENCODING_FORMAT = 2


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
            known = cls.model_validate(stored)
        except ValidationError:
            raise SegaError("not_a_result", "This result's encoding is damaged. Fit the model again.") from None
        return known._with_steps() if known.format < 2 else known

    def _with_steps(self) -> Self:
        """Release 0.1.0 stored no steps. The formula tells which they are, but not their means."""
        parts = [*parse_formula(self.spec.formula, 3).parts, parse_terms(self.spec.random or "1", "random")]
        uses, variables = find_uses(parts, lambda *_: False), dict(self.variables)
        for name in uses.keys() & variables.keys():
            steps = tuple(Step(text=step.text, inner=inner) for step, inner in uses[name].steps.items())
            found = {"steps": steps, "smooth": uses[name].smooth, "cornered": uses[name].cornered}
            variables[name] = variables[name].model_copy(update=found)
        return self.model_copy(update={"variables": variables})

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json") | {"spec": self.spec.to_dict()}

    def uses(self) -> dict[str, Use]:
        return {
            name: Use("data", about.mean is not None, about.levels is not None, about.bare_category, about.levels or ())
            for name, about in self.variables.items()
        }
