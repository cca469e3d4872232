"""Why random effects could not be estimated."""

import numpy as np

from sega.core import limits
from sega.core.across import anywhere, everywhere, overall_median, total
from sega.core.arrays import Floats, Integers
from sega.core.errors import Notice, SegaError
from sega.core.spec import Spec
from sega.core.wording import counted, quoted
from sega.formula.rank import check_rank
from sega.models.outcome.design import OutcomeDesign
from sega.models.outcome.encoding import Rows
from sega.models.outcome.matrix import moments

MOST_SPREAD = 50  # of the random effects, in units of the error's


def check_random_size(n_terms: int, spec: Spec) -> None:
    if spec.group is not None and not n_terms:
        raise SegaError("bad_formula", "'random' has no terms. Use 1, or remove 'group' for a pooled model.", "random")
    if n_terms > limits.MAX_RANDOM_TERMS:
        message = (
            f"'random' has {n_terms} terms, and the limit is {limits.MAX_RANDOM_TERMS}. Keep those that matter most."
        )
        raise SegaError("too_many_parameters", message, "random")


def _varies_within(column: Floats | Integers, group_starts: Integers) -> bool:
    changes = column[1:] != column[:-1]
    changes[group_starts[1:-1] - 1] = False
    return bool(anywhere(changes.any()))


def check_random(rows: Rows, group_starts: Integers) -> list[Notice]:
    terms, group, n_groups = rows.encoding.random, rows.encoding.spec.group, total(len(group_starts) - 1)
    if n_groups == rows.n_all:
        message = (
            f"Each of the {n_groups:,} groups in '{group}' has one row, so a group's effect cannot be told from the "
            "error. Name the panel's id in 'group', or remove 'group' for a pooled model."
        )
        raise SegaError("no_repeated_rows", message, "group")
    if (n_groups if rows.frequencies is None else total(rows.frequencies[group_starts[:-1]].sum())) <= terms.width + 1:
        message = (
            f"'{group}' has only {counted(n_groups, 'group')}, too few for {counted(terms.width, 'random term')}. "
            f"Name the panel's id in 'group', or put C({group}) in the formula of a pooled model."
        )
        raise SegaError("too_few_groups", message, "group")
    seen = (rows.ranks, rows.censoring, rows.outcome, rows.widths)
    if not any(_varies_within(column, group_starts) for column in seen if column is not None):
        message = (
            f"The outcome never varies within any of the {n_groups:,} groups of '{group}', so the groups' effects "
            "would swamp the error, whose share of the variance would be 0. "
            "Keep one row for each group and remove 'group', or name another id."
        )
        raise SegaError("constant_within_group", message, "group")
    for column, name in enumerate(terms.names):
        if (
            not _varies_within(rows.random[:, column], group_starts)
            and (column or not terms.has_intercept)
            and terms.width > 1
        ):
            message = (
                f"'{name}' never varies within any of the {n_groups:,} groups of '{group}', so a random slope on it "
                "cannot be told from a random intercept. Remove it from 'random'; it can stay in the formula."
            )
            raise SegaError("constant_within_group", message, "random")
    if terms.width > 1 or not terms.has_intercept:
        check_rank(moments(terms, rows.raw, range(len(rows))), terms.names, terms.owners, "random")
    meanless = [name for name in terms.names if name not in rows.encoding.fixed.names and name != "Intercept"]
    message = (
        f"{quoted(meanless)} has a random coefficient but is not in the formula, so its mean effect is held at 0. "
        "Add it to the formula unless you mean that."
    )
    return [Notice(code="random_without_mean", message=message)] if meanless else []


def typical_width(design: OutcomeDesign) -> float:
    """Of the rows with two bounds, and infinite without any. Zero if some outcome is exact, as the error then stays."""
    if not everywhere(design.censoring.all()):
        return 0.0
    return overall_median(design.widths[design.widths > 0]) if len(design.widths) else np.inf


def check_error_remains(design: OutcomeDesign, width: float, sigma: float, root: Floats) -> None:
    """Stop an ascent on which the random effects leave the error nothing to explain.

    This cannot be told beforehand: terms also order every group's rows in spells that end at an event, which fit well.
    """
    least = (MOST_SPREAD * sigma) ** 2
    if np.sum(root @ root.T * np.reshape(design.layout.random_gram, root.shape)) <= least or width**2 <= least:
        return
    if np.median(np.sum((design.random @ root) ** 2, axis=1)) > least:
        message = (
            "The terms and each group's own effects separate the outcomes all but perfectly: the effects' standard "
            f"deviation has passed {MOST_SPREAD} times the error's. That happens when the outcome hardly ever varies "
            "within groups, or never turns back once it has changed. Remove any term that was computed from it, or "
            "fit the pooled model, clustered by group."
        )
        raise SegaError("separation", message, "group")
