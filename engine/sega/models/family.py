"""A family of models: all that the rest of SEGA knows of it.

A family's module loads with the package, so its methods import what is heavy on first use.
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from sega.core.design import Design
from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from sega.core.record import Interpreter
from sega.core.spec import Rule, Spec

if TYPE_CHECKING:
    from sega.ascent.model import Model
    from sega.models.guessing import Draft, Guesser

OwnDesign = TypeVar("OwnDesign", bound=Design)


class Estimator(NamedTuple, Generic[OwnDesign]):
    name: str
    title: str
    summary: str
    keys: tuple[str, ...]  # its own settings
    estimate: Callable[[OwnDesign, Spec, Monitor], Estimate]
    check: Callable[[OwnDesign, Spec], None] = lambda design, spec: None  # refuses a design, and loads no kernel


class Family(Interpreter, Generic[OwnDesign]):
    name: str
    title: str
    summary: str
    form: str  # the steps of the page's form that suit it
    formula: str  # its shape, for help
    keys: tuple[str, ...]  # beyond those that every family takes
    covariances: tuple[str, ...] = ()
    has_intercept = True  # unless cuts take its place

    def __init__(self, *others: Estimator[OwnDesign]) -> None:
        default = Estimator("sega", "SEGA", "Maximum likelihood. Nothing to tune.", ("starts",), self._ascend)
        self.estimators = {estimator.name: estimator for estimator in (default, *others)}

    def help(self) -> dict[str, str]:
        return {"formula": self.formula, "covariance": ", ".join(self.covariances)}

    def title_for(self, stated: Mapping[str, Any]) -> str:
        """The title, narrowed to the member that a specification's keys state."""
        return self.title

    def rules(self, spec: Spec) -> list[Rule]:
        message = "Hessian standard errors ignore clusters. Remove 'cluster', or use se 'robust'."
        return [(spec.cluster is not None and spec.se == "hessian", "se", message)]

    @abstractmethod
    def prepare(self, data: Any, spec: Spec) -> OwnDesign:
        """Run every check that can be made before fitting, and build the design. Loads no compiled kernel."""

    @abstractmethod
    def model(self, design: OwnDesign, spec: Spec) -> "Model": ...

    @abstractmethod
    def suggest(self, guesser: "Guesser") -> "Draft | None":
        """A first specification for a table that looks like this family's."""

    def varying_by(self, group: str, spec: Spec) -> tuple[str, dict[str, Any]]:
        """The first step from a pooled fit to a panel's: its name, and the keys that it sets."""
        return f"Add a random intercept by {group}", {"group": group}

    def _ascend(self, design: OwnDesign, spec: Spec, monitor: Monitor) -> Estimate:
        from sega.ascent.run import ascend

        return ascend(self.model(design, spec), spec, monitor)
