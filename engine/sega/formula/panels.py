"""Noticing a panel that is about to be fitted as if its units were independent."""

import re
from collections.abc import Callable

import numpy as np

from sega.core.across import anywhere, total
from sega.core.arrays import Integers
from sega.core.errors import Notice, Remedy, SegaError
from sega.core.spec import Spec
from sega.files.labels import ABSENT, factorise
from sega.files.shared import count_distinct
from sega.files.table import Wanted
from sega.formula.columns import Columns
from sega.formula.sample import FEWEST_CLUSTERS, Selection

_WHO = "person|individual|household|hh|subject|respondent|resp|participant|patient|customer|consumer|user|firm|judge"
# Whole words only: paid, width and household_size are no ids.
_ID_NAME = re.compile(
    rf"(.*[\W_])?id(code|num|no)?|id[\W_].*|({_WHO})[\W_]?(id|no|nr|number|code)?|(p|pers|ind|subj)id|nr"
    r"|(?-i:.*[a-z]I[Dd])",
    re.IGNORECASE,
)
_LEAST_REPEATS = 1.2  # units per id, on average: a few duplicates hardly move the errors


def is_id_name(name: str) -> bool:
    return _ID_NAME.fullmatch(name) is not None


def possible_ids(spec: Spec) -> Wanted:
    """The columns to read beside the model's own. None are needed once the user has dealt with repetition."""
    return lambda name: not (spec.group or spec.cluster) and is_id_name(name)


def warn_of_panel(
    columns: Columns,
    selection: Selection,
    per_unit: Callable[[Integers, str, str], Integers] = lambda codes, name, key: codes,
) -> None:
    """`per_unit` turns a code for each row into one for each unit, and refuses one that varies within a unit."""
    repeated = []
    for column in columns.spare:
        codes, ids = factorise(column)
        try:
            known = per_unit(codes, column.name, "cluster")[selection.kept]
        except SegaError:
            known = None
        if anywhere(known is None) or known is None:
            continue
        known = known[known != ABSENT]
        n_units, (n_ids, is_exact) = (
            total(len(known)),
            count_distinct(ids.filter(np.bincount(known, minlength=len(ids)) > 0)),
        )
        if FEWEST_CLUSTERS <= n_ids <= n_units / _LEAST_REPEATS:
            repeated.append((n_ids, n_units, column.name, is_exact))
    if not repeated:
        return
    n_ids, n_units, name, is_exact = max(repeated)  # a task's or a wave's id has fewer values than the person's
    noun, count = selection.units.noun, f"{'' if is_exact else 'about '}{n_ids:,}"
    message = (
        f"The data look like a panel: {n_units:,} {noun}s share {count} values of '{name}'. This fit takes the "
        f"{noun}s as independent, so its standard errors may be much too small. Give '{name}' as 'cluster', or as "
        "'group' with terms in 'random'."
    )
    remedy = Remedy(label=f"Cluster by {name}", changes={"cluster": name, "se": "robust"})
    columns.warn(Notice(code="repeated_id", message=message, remedies=(remedy,)))
