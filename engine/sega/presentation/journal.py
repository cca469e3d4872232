"""The table that a paper prints: a column for each fit, with standard errors under the estimates."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from sega.core.errors import Notice, SegaError
from sega.core.record import FLAGS, FitRecord, family_of, layout_of
from sega.core.wording import nearest
from sega.inference.answers import Answer, Effect, FitMeasures, Frozen
from sega.inference.catalog import ANALYSES
from sega.inference.comparison import MOST_FITS, up_to_date
from sega.inference.requests import Request
from sega.presentation.answers import tables_of
from sega.presentation.estimates import errors_kind, flagged, observations
from sega.presentation.table import MISSING, Table, decimals, number

_PRINTED = {*FLAGS, "several_maxima", "few_groups", "few_clusters", "weighted_hessian", "no_band", "no_value"}
_MOST_DECIMALS = 8


def _count(count: int | None) -> str:
    return "" if count is None else f"{count:,}"


STATISTICS: dict[str, tuple[str, Callable[[FitRecord], str]]] = {
    "model": ("Model", lambda fit: family_of(fit).wording(fit).title),
    "observations": ("Observations", lambda fit: _count(observations(fit))),
    "groups": ("Groups", lambda fit: _count(fit.n_units if fit.spec.group else None)),
    "clusters": ("Clusters", lambda fit: _count(fit.n_clusters)),
    "parameters": ("Parameters", lambda fit: _count(fit.n_free)),
    "loglik": ("Log-likelihood", lambda fit: decimals(fit.loglik, 1)),
    "aic": ("AIC", lambda fit: decimals(fit.aic, 1)),
    "bic": ("BIC", lambda fit: decimals(fit.bic, 1)),
}
_MEASURES = {
    "null_loglik": ("Null log-likelihood", 1),
    "mcfadden_r2": ("McFadden's R²", 3),
    "hit_rate": ("Hit rate", 3),
}  # these need the data
_USUAL = ("observations", "groups", "clusters", "loglik", "aic", "bic")
LABELS = {key: label for key, (label, _) in (*STATISTICS.items(), *_MEASURES.items())}


class TableRequest(Request):
    of: Literal["estimates", "marginal-effects"] = Field("estimates", description="estimates or marginal-effects.")
    names: tuple[str, ...] | None = Field(None, description="The columns' headings, one for each fit.")
    keep: tuple[str, ...] | None = Field(
        None, min_length=1, max_length=2000, description="The rows to show, in this order. * stands for any text."
    )
    drop: tuple[str, ...] = Field((), max_length=2000, description="Rows to leave out, such as 'C(week)*'.")
    labels: dict[str, str] = Field({}, description="New names for rows, or for a term in every row that holds it.")
    stars: bool = Field(False, description="Mark significant estimates with stars.")
    star_levels: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = Field(
        (0.1, 0.05, 0.01), min_length=1, max_length=4, description="The p-values that each add a star."
    )
    digits: int = Field(3, ge=0, le=_MOST_DECIMALS, description="Decimals. A tiny number gets those that it needs.")
    statistics: tuple[str, ...] | None = Field(None, description=f"The last rows, from: {', '.join(LABELS)}.")
    title: str | None = Field(None, description="The caption.")

    @property
    def uses_data(self) -> bool:
        return self.of != "estimates" or any(key in _MEASURES for key in self.statistics or ())


class Entry(Frozen):
    fit: str
    row: str
    on: str | None = Field(description="For a marginal effect: on what.")
    estimate: float | None
    se: float | None
    p_value: float | None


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
    chosen = _chosen(available, request)
    labels = _labels(chosen, available, request.labels)
    shown = [entry for entry in entries if entry.row in labels]
    # One fit has room for a column for each quantity. Several stack them in panels.
    quantities = list(dict.fromkeys(entry.on for entry in shown))
    spread = len(fits) == 1 and quantities != [None]
    headings = [str(on) for on in quantities] if spread else names
    cells = {(None if spread else one.on, one.row, one.on if spread else one.fit): one for one in shown}
    rows: list[tuple[str, ...]] = []
    rules = []
    for panel in [None] if spread else quantities:
        if panel is not None:
            rules.append(len(rows))
            rows.append((f"On {panel}", *[""] * len(headings)))
        for row, label in labels.items():
            if any(found := [cells.get((panel, row, heading)) for heading in headings]):
                estimates, errors = zip(*(_cells(entry, request) for entry in found), strict=True)
                rows += [(label, *estimates), ("", *errors)]
    facts = [(*fact, *[""] * (len(headings) - len(fits))) for fact in _facts(fits, request, data)]
    title = request.title or request.of.replace("-", " ").capitalize()
    notes = _notes(names, fits, columns, request, set(labels))
    table = Table(
        title=title, columns=("", *headings), rows=(*rows, *facts), notes=notes, centred=True,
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
        Entry(fit=name, row=row.name, on=None, estimate=row.estimate, se=row.se,
              p_value=None if row.name in variances or not row.se else row.p_value)
        for row in fit.reported()
    ]  # fmt: skip
    return _Column(entries, (), fit.cautions)


def _effects(name: str, fit: FitRecord, data: Any) -> _Column:
    def entry(effect: Effect) -> Entry:
        row = effect.variable + f"[{effect.alternative}]" * bool(effect.alternative)
        z = effect.estimate / effect.se if effect.estimate is not None and effect.se else None
        return Entry(
            fit=name, row=row + f" ({effect.change})" * bool(effect.change), on=effect.of, estimate=effect.estimate,
            se=effect.se, p_value=None if z is None else math.erfc(abs(z) / math.sqrt(2)),
        )  # fmt: skip

    answer = ANALYSES["marginal-effects"].run(fit, {"over": "means" if data is None else "sample"}, data)
    notes = [f"{answer.title}.", *(note for note in answer.notes if "bands" not in note)]
    drawn = ["The errors of effects are from Krinsky–Robb draws."] * any(effect.se for effect in answer.effects)
    return _Column(list(map(entry, answer.effects)), [" ".join(notes), *drawn], answer.warnings)


def _chosen(available: Sequence[str], request: TableRequest) -> list[str]:
    def matching(patterns: Sequence[str], key: str) -> list[str]:
        found: list[str] = []
        for pattern in patterns:
            own = [pattern] if pattern in available else [row for row in available if _matches(pattern, row)]
            found += own or _refuse_row(pattern, available, key)
        return found

    dropped = set(matching(request.drop, "drop"))
    kept = [row for row in dict.fromkeys(matching(request.keep or ["*"], "keep")) if row not in dropped]
    if not kept:
        raise SegaError("bad_request", "'drop' leaves no row in the table. Drop fewer.", "drop")
    return kept


def _matches(pattern: str, row: str) -> bool:
    """A term's name stands for all its rows."""
    first, *rest = pattern.split("*")
    if not rest:
        return row.startswith((f"{pattern}[", f"{pattern} ("))
    at = len(first) if row.startswith(first) else -1
    for piece in rest[:-1]:
        at = -1 if at < 0 or (found := row.find(piece, at)) < 0 else found + len(piece)
    return at >= 0 and row[at:].endswith(rest[-1])


def _refuse_row(name: str, available: Sequence[str], key: str) -> list[str]:
    raise SegaError("bad_request", f"The table has no row '{name:.80}'. {nearest(name, available)}", key)


def _labels(rows: Sequence[str], available: Sequence[str], given: Mapping[str, str]) -> dict[str, str]:
    """A whole name is replaced where it stands alone, in a product, before brackets or inside them."""
    terms = {name: rf"(?<![^\[,:]){re.escape(name)}(?=$|[\[\],:]| \()" for name in sorted(given, key=len, reverse=True)}
    for name, pattern in terms.items():
        if not name or not any(re.search(pattern, row) for row in available):
            _refuse_row(name, available, "labels")
    every = re.compile("|".join(terms.values()))
    return {row: every.sub(lambda found: given[found[0]], row) if given else row for row in rows}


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
    return shown(entry.estimate) + "*" * count * request.stars, f"({shown(entry.se)})"


def _facts(fits: Sequence[FitRecord], request: TableRequest, data: Sequence[Any]) -> list[tuple[str, ...]]:
    """Rows of statistics. That of warnings cannot be left out."""
    keys = request.statistics
    if keys is None:
        mixed = len(set(map(STATISTICS["model"][1], fits))) > 1
        keys = ("model",) * mixed + (_USUAL if request.of == "estimates" else _USUAL[:3])
    if unknown := [key for key in keys if key not in LABELS]:
        message = f"There is no statistic '{unknown[0]:.40}'. {nearest(unknown[0], list(LABELS))}"
        raise SegaError("bad_request", message, "statistics")
    current = [up_to_date(fit, fits) for fit in fits]
    measured = list(map(_measures, fits, data)) if any(key in _MEASURES for key in keys) else []

    def cells(key: str) -> Iterable[str]:
        if key in STATISTICS:
            return map(STATISTICS[key][1], current)
        return (decimals(getattr(own, key), _MEASURES[key][1]) for own in measured)

    facts = [(LABELS[key], *cells(key)) for key in dict.fromkeys(keys)]
    facts.append(("Warning", *(flagged("", fit.cautions)[2:-1] for fit in fits)))
    return [fact for fact in facts if any(fact[1:])]


def _measures(fit: FitRecord, data: Any) -> FitMeasures:
    found: FitMeasures = ANALYSES["fit-measures"].run(fit, {}, data)
    if found.null_loglik is None:
        raise SegaError("bad_request", "Fit measures in a table need the data of every fit. Give those.", "data")
    return found


def _notes(
    names: Sequence[str], fits: Sequence[FitRecord], columns: Sequence[_Column], request: TableRequest, rows: set[str]
) -> tuple[str, ...]:
    """What holds for only some fits is put after their names."""
    holders: dict[str, list[str]] = {}
    for name, fit, column in zip(names, fits, columns, strict=True):
        for note in (f"Standard errors, in parentheses, are {errors_kind(fit)}.", *column.notes):
            holders.setdefault(note, []).append(name)
    notes = [f"{', '.join(own)}: " * (len(own) < len(fits)) + note for note, own in holders.items()]
    if request.stars:
        levels = sorted(set(request.star_levels), reverse=True)
        notes.append(", ".join(f"{'*' * count} p < {level:g}" for count, level in enumerate(levels, 1)) + ".")
        notes[-1] += " Variances have no stars." * any(rows & _variances(fit) for fit in fits)
    if len({fit.fingerprint for fit in fits}) > 1 and request.of == "estimates":
        notes.append("The fits differ in their samples, outcomes or weights, so their likelihoods do not compare.")
    return tuple(notes)
