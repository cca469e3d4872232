"""What to do about a warning, as a change to the specification. The page shows each as a button."""

from collections.abc import Iterable, Iterator
from typing import Any

from sega.core.design import Outline
from sega.core.errors import Notice, Remedy, SegaError
from sega.core.record import RARE_SHARE
from sega.families import FAMILIES
from sega.spec import Spec

_ILL_DETERMINED = ("not_converged", "boundary", "weak_identification", "rare_alternative")
_MORE_STARTS = 20
_SIMPLER_ERRORS = {"full": ("independent", "iid"), "factor": ("independent", "iid"), "independent": ("iid",)}
_ERRORS = {"independent": "Use independent errors", "iid": "Use equal, independent errors"}

Proposal = tuple[str, dict[str, Any]]


def with_remedies(notices: Iterable[Notice], design: Outline, spec: Spec) -> tuple[Notice, ...]:
    """Only changes that this specification can take are offered."""

    def offered(notice: Notice) -> Iterator[Remedy]:
        yield from notice.remedies
        for label, changes in _proposals(notice, design, spec):
            try:
                if Spec.parse(spec.to_dict() | changes) != spec:
                    yield Remedy(label=label, changes=changes)
            except SegaError:
                continue

    return tuple(notice.model_copy(update={"remedies": tuple(offered(notice))}) for notice in notices)


def _proposals(notice: Notice, design: Outline, spec: Spec) -> Iterator[Proposal]:
    if notice.code in _ILL_DETERMINED:
        yield from _simpler_covariances(design, spec)
        yield from _without_rare_alternative(design, spec)
    if notice.code in ("not_converged", "several_maxima"):
        starts = max(_MORE_STARTS, 2 * (spec.to_dict().get("starts") or 0))
        yield f"Climb from {starts} starts", {"starts": starts}
    if notice.code == "repeated_id":
        yield FAMILIES[spec.model].varying_by(notice.remedies[0].changes["cluster"], spec)
    if notice.code == "few_groups":
        yield "Use Hessian standard errors", {"se": "hessian"}


def _simpler_covariances(design: Outline, spec: Spec) -> Iterator[Proposal]:
    for block in design.layout.blocks:
        if block.symbol != "Omega":
            for structure in _SIMPLER_ERRORS.get(block.structure, ()) if block.n_free else ():
                yield _ERRORS[structure], {"covariance": structure, "factors": None}
        elif block.n_free > len(block.labels):
            yield "Make the random coefficients uncorrelated", {"random_covariance": "diagonal"}
        elif len(block.labels) == 1:
            pooled = {"group": None, "random": None, "distributions": None, "random_covariance": "full"}
            clustered = {"cluster": spec.cluster or spec.group, "se": "robust"} if spec.group else {}
            yield "Drop the random coefficient", pooled | clustered


def _without_rare_alternative(design: Outline, spec: Spec) -> Iterator[Proposal]:
    chosen: dict[str, int] = design.summary.get("chosen", {})
    if len(chosen) > 2 and chosen[rarest := min(chosen, key=chosen.__getitem__)] < RARE_SHARE * sum(chosen.values()):
        changes = {"exclude_alternatives": [*spec.to_dict().get("exclude_alternatives", ()), rarest]}
        if spec.alternatives:
            changes["alternatives"] = [label for label in design.summary["alternatives"] if label != rarest]
        yield f"Leave out {rarest}, chosen {chosen[rarest]:,} times", changes
