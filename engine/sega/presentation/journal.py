"""The table that a paper prints: a column for each fit, with standard errors under the estimates."""

import math
import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from sega.core.errors import Notice, SegaError
from sega.core.record import FLAGS, FitRecord, layout_of
from sega.inference.answers import Answer, Effect, Frozen
from sega.inference.catalog import ANALYSES
from sega.inference.comparison import MOST_FITS
from sega.inference.requests import Request
from sega.presentation.answers import tables_of
from sega.presentation.estimates import by_interval, errors_kind, weighting
from sega.presentation.journal_rows import chosen_rows, relabelled
from sega.presentation.journal_statistics import LABELS, MEASURES, statistic_rows
from sega.presentation.table import MISSING, Table, decimals, number

_PRINTED = {
    *FLAGS,
    "several_maxima",
    "rare_alternative",
    "few_groups",
    "few_clusters",
    "weighted_hessian",
    "no_band",
    "no_value",
}
_MOST_DECIMALS = 8


class TableRequest(Request):
    of: Literal["estimates", "marginal-effects"] = Field("estimates", description="estimates or marginal-effects.")
    names: tuple[str, ...] | None = Field(None, description="The columns' headings, one for each fit.")
    keep: tuple[str, ...] | None = Field(
        None, min_length=1, max_length=2000, description="The rows to show, in this order. * stands for any text."
    )
    drop: tuple[str, ...] = Field((), max_length=2000, description="Rows to leave out, such as 'C(week)*'.")
    labels: dict[str, str] = Field(
        {}, max_length=2000, description="New names for rows, or for a term in every row that holds it."
    )
    stars: bool = Field(False, description="Mark significant estimates with stars.")
    star_levels: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = Field(
        (0.1, 0.05, 0.01), min_length=1, max_length=4, description="The p-values that each add a star."
    )
    digits: int = Field(3, ge=0, le=_MOST_DECIMALS, description="Decimals. A tiny number gets those that it needs.")
    statistics: tuple[str, ...] | None = Field(None, description=f"The last rows, from: {', '.join(LABELS)}.")
    title: str | None = Field(None, description="The caption.")

    @property
    def uses_data(self) -> bool:
        return self.of != "estimates" or any(key in MEASURES for key in self.statistics or ())


class Entry(Frozen):
    fit: str
    row: str
    on: str | None = Field(description="For a marginal effect: on what.")
    estimate: float | None
    se: float | None
    p_value: float | None
    lower: float | None = Field(description="Of the 95% interval, which is shown where there is no standard error.")
    upper: float | None


class JournalTable(Answer):
    table: Table
    entries: tuple[Entry, ...] = Field(description="The numbers shown, with every digit.")
    available_rows: tuple[str, ...] = Field(description="What `keep`, `drop` and `labels` may name.")
    available_statistics: dict[str, str]


@tables_of.register
def _tables(answer: JournalTable) -> list[Table]:
    return [answer.table]


class _Column(NamedTuple):
    entries: list[Entry]
    notes: Sequence[str]
    warnings: Sequence[Notice]


def journal_table(fits: Sequence[FitRecord], request: TableRequest, data: Sequence[Any]) -> JournalTable:
    """`data` holds each fit's, or None."""
    names = _names(len(fits), request.names)
    read = _estimates if request.of == "estimates" else _effects
    columns = list(map(read, names, fits, data))
    entries = [entry for column in columns for entry in column.entries]
    coefficients = {row.name for fit in fits for row in fit.parameters[: fit.n_coefficients]}
    available = list(dict.fromkeys(entry.row for entry in entries))
    available.sort(key=lambda row: request.of == "estimates" and row not in coefficients)
    chosen = dict.fromkeys(chosen_rows(available, request.keep, request.drop))
    shown = [entry for entry in entries if entry.row in chosen]
    # One fit has room for a column for each quantity. Several stack them in panels.
    quantities = list(dict.fromkeys(entry.on for entry in shown))
    labels = relabelled([*available, *filter(None, dict.fromkeys(entry.on for entry in entries))], request.labels)
    spread = len(fits) == 1 and len(quantities) > 1
    headings = [str(on) for on in quantities] if spread else names
    cells = {(None if spread else one.on, one.row, one.on if spread else one.fit): one for one in shown}
    rows: list[tuple[str, ...]] = []
    rules = []
    for panel in [None] if spread else quantities:
        if panel is not None and len(quantities) > 1:
            rules.append(len(rows))
            rows.append((f"On {labels[panel]}", *[""] * len(headings)))
        for row in chosen:
            if any(found := [cells.get((panel, row, heading)) for heading in headings]):
                estimates, errors = zip(*(_cells(entry, request) for entry in found), strict=True)
                rows += [(labels[row], *estimates), ("", *errors)]
    statistics = statistic_rows(fits, data, request.statistics, request.of == "estimates")
    facts = [(*fact, *[""] * (len(headings) - len(fits))) for fact in statistics]
    title = request.title or request.of.replace("-", " ").capitalize()
    notes = _notes(names, fits, columns, request, set(chosen))
    table = Table(
        title=title, columns=("", *(map(labels.__getitem__, headings) if spread else names)),
        rows=(*rows, *facts), notes=notes, centred=True,
        rules=tuple(place for place in (*rules, len(rows)) if 0 < place < len(rows) + len(facts)),
    )  # fmt: skip
    warnings = tuple(
        Notice(code=warning.code, message=f"{name}: " * (len(fits) > 1) + warning.message)
        for name, column in zip(names, columns, strict=True)
        for warning in column.warnings
        if warning.code in _PRINTED
    )
    return JournalTable(
        title=title, notes=notes, warnings=warnings, table=table, entries=tuple(shown),
        available_rows=tuple(available), available_statistics=LABELS,
    )  # fmt: skip


def _names(count: int, given: Sequence[str] | None) -> list[str]:
    if not 1 <= count <= MOST_FITS:
        raise SegaError("bad_request", f"A table takes from 1 to {MOST_FITS} fits, not {count}.")
    if given is not None and len(given) != count:
        raise SegaError("bad_request", f"'names' needs one name for each of the {count} fits.", "names")
    if given is not None and len(set(given)) == count:
        return list(given)
    return [f"({place}) {name}".strip() for place, name in enumerate(given or [""] * count, 1)]


def _variances(fit: FitRecord) -> set[str]:
    """They get no p-value: zero is the edge of their range, where the z test does not hold."""
    blocks = layout_of(fit).blocks
    return {"sigma2", *(block.entry_name(at, at) for block in blocks for at in range(len(block.labels)))}


def _estimates(name: str, fit: FitRecord, data: Any) -> _Column:
    variances = _variances(fit)
    entries = [
        Entry(fit=name, row=row.name, on=None, estimate=row.estimate, se=row.se, lower=row.lower, upper=row.upper,
              p_value=None if row.name in variances or not row.se else row.p_value)
        for row in fit.reported()
    ]  # fmt: skip
    notes = {
        "one_step": "The covariance is singular or nearly so: errors and stars are those of the one-step estimates.",
        "profile": "Brackets hold a 95% profile-likelihood interval, where there is no standard error.",
        "reciprocal": "A loose variance or constant with no standard error has its 95% interval in brackets.",
        "implied": "Brackets hold the range that a covariance's variances allow, where it has no standard error.",
    }
    base = [f"The base alternative is {label}." for label in fit.encoding.get("alternatives", ())[:1]]
    return _Column(entries, [*base, *_scales(fit), *by_interval(fit, notes)], fit.cautions)


def _scales(fit: FitRecord) -> list[str]:
    """For the rows that are not coefficients in utility, though they stand among them."""
    laws = {"lognormal": "lognormal", "-lognormal": "negative lognormal"}
    notes = [
        f"{term} is {laws[law]}: its mu and Omega describe the logarithm of its size."
        for term, law in (fit.spec.distributions or {}).items()
        if law in laws
    ]
    return notes + [f"Other terms are willingness to pay, in units of {fit.spec.wtp}."] * bool(fit.spec.wtp)


def _effects(name: str, fit: FitRecord, data: Any) -> _Column:
    def entry(effect: Effect) -> Entry:
        row = effect.variable + f"[{effect.alternative}]" * bool(effect.alternative)
        z = effect.estimate / effect.se if effect.estimate is not None and effect.se else None
        return Entry(
            fit=name, row=row + f" ({effect.change})" * bool(effect.change), on=effect.of, estimate=effect.estimate,
            lower=effect.lower, upper=effect.upper, se=effect.se,
            p_value=None if z is None else math.erfc(abs(z) / math.sqrt(2)),
        )  # fmt: skip

    answer = ANALYSES["marginal-effects"].run(fit, {"over": "means" if data is None else "sample"}, data)
    notes = [f"{answer.title}.", *(note for note in answer.notes if "bands" not in note)]
    drawn = ["The errors of effects are from Krinsky–Robb draws."] * any(effect.se for effect in answer.effects)
    return _Column(list(map(entry, answer.effects)), [" ".join(notes), *drawn], answer.warnings)


def _cells(entry: Entry | None, request: TableRequest) -> tuple[str, str]:
    if entry is None or entry.estimate is None:
        return "" if entry is None else MISSING, ""
    size = entry.se or abs(entry.estimate)
    places = max(request.digits, 1 - math.floor(math.log10(size))) if 0 < size < 10**-request.digits else request.digits

    def shown(value: float | None) -> str:
        if places > _MOST_DECIMALS or abs(value or 0) >= 1e9:
            return number(value, 3)
        return re.sub(r"^-(?=[0.]*$)", "", decimals(value, places))

    count = sum(entry.p_value < level for level in set(request.star_levels)) if entry.p_value is not None else 0
    is_bare = entry.se is None and (entry.lower, entry.upper) != (None, None)
    below = f"[{shown(entry.lower)}, {shown(entry.upper)}]" if is_bare else f"({shown(entry.se)})"
    return shown(entry.estimate) + "*" * count * request.stars, below


def _notes(
    names: Sequence[str], fits: Sequence[FitRecord], columns: Sequence[_Column], request: TableRequest, rows: set[str]
) -> tuple[str, ...]:
    """What holds for only some fits is put after their names."""
    holders: dict[str, list[str]] = {}
    for name, fit, column in zip(names, fits, columns, strict=True):
        for note in (f"Standard errors, in parentheses, are {errors_kind(fit)}.", *weighting(fit), *column.notes):
            holders.setdefault(note, []).append(name)
    notes = [f"{', '.join(own)}: " * (len(own) < len(fits)) + note for note, own in holders.items()]
    if request.stars:
        levels = sorted(set(request.star_levels), reverse=True)
        notes.append(", ".join(f"{'*' * count} p < {level:g}" for count, level in enumerate(levels, 1)) + ".")
        notes[-1] += " Variances have no stars." * any(rows & _variances(fit) for fit in fits)
    if len({fit.fingerprint for fit in fits}) > 1 and request.of == "estimates":
        notes.append("The fits differ in their samples, outcomes or weights, so their likelihoods do not compare.")
    return tuple(notes)
