import csv
import io
import re
import shutil
import subprocess

import docx
import pytest

import sega
from sega.core.errors import Notice
from sega.presentation.exports import FORMATS
from sega.presentation.latex import as_latex
from sega.presentation.table import Table
from tests.analysis.samples import at_boundary, probit_data, probit_fit, restated, tobit_data, tobit_fit, unconverged

NAMES = [
    "∂P/∂x β₁ Ωmega µ",
    "Škoda Citroën Ærø Łódź ąę Việt naïve",
    "价格 Цена سعر 🚌",
    r"\input{x} $&%#_^~ [a]* <|> `\"--",
    "W" * 150,
    "a rather long label, " * 12,
    "line\nbreak\x00\ttab € £ ½ ²",
]


def rows(table):
    return {row[0]: row[1:] for row in table.tables()[0].rows}


def test_errors_stand_under_estimates_and_stars_follow_the_p_values():
    fits = [tobit_fit(group=None, random=None), tobit_fit()]
    table = sega.table(dict(zip(["Pooled", "Panel"], fits, strict=True)), stars=True)
    [laid] = table.tables()
    assert laid.columns == ("", "Pooled", "Panel")
    for row in fits[1].parameters:
        at = [line[0] for line in laid.rows].index(row.name)
        estimate, se = laid.rows[at][2], laid.rows[at + 1][2]
        is_variance = row.name in ("sigma2", "Omega[Intercept,Intercept]", "Omega[x,x]")
        assert estimate.count("*") == (0 if is_variance else sum(row.p_value < level for level in (0.1, 0.05, 0.01)))
        assert float(estimate.rstrip("*")) == pytest.approx(row.estimate, abs=5e-4)
        assert 0 < float(se.strip("()")) == pytest.approx(row.se, abs=5e-4)
    found = rows(table)
    assert found["Omega[x,x]"][0] == "" and found["Observations"] == ("1,800",) * 2 and found["Groups"] == ("", "300")
    assert found["Model"] == ("Pooled Tobit", "Random-effects Tobit") and "*" not in rows(sega.table(fits))["x"][0]
    exact = list(csv.DictReader(io.StringIO(table.render("csv"))))
    assert [float(row["estimate"]) for row in exact if row["fit"] == "Panel"] == fits[1].estimates.tolist()


def test_notes_say_what_a_row_or_a_count_stands_for():
    cars = sega.EXAMPLES["electric_cars"]
    mixed = sega.fit(cars.path, cars.spec | {"random": "price", "wtp": "price", "where": "person <= 60"})
    counted = sega.fit(tobit_data(), {"model": "tobit", "formula": "y ~ x", "frequency": "site"})
    assert {
        "(1): price is negative lognormal: its mu and Omega describe the logarithm of its size.",
        "(1): Other terms are willingness to pay, in units of price.",
        "(2): Each counted by its frequency in site.",
    } <= set(sega.table([mixed, counted]).notes)


def test_rows_are_chosen_ordered_and_relabelled():
    labels = {"income": "Income", "b": "Bus", "log(price)": "Log price"}
    table = sega.table(probit_fit(), keep=["income", "*e*)"], drop=["*[d]"], labels=labels, statistics=["aic"])
    assert list(filter(None, rows(table))) == ["Income[Bus]", "Income[c]", "Log price", "AIC"]


@pytest.mark.parametrize(
    "option",
    [{"keep": ["incom"]}, {"drop": ["*"]}, {"labels": {"tim": "T"}}, {"statistics": ["r"]}, {"names": ["a", "b"]}],
)
def test_a_slip_names_its_option(option):
    with pytest.raises(sega.SegaError) as caught:
        sega.table(probit_fit(), **option)
    assert [caught.value.field] == list(option)


def test_marginal_effects_are_those_of_the_analysis():
    data = tobit_data().head(24)
    effects = tobit_fit().marginal_effects(data).effects
    alone = sega.table(tobit_fit(), data, of="marginal-effects")
    assert [(one.on, one.estimate, one.se) for one in alone.entries] == [(x.of, x.estimate, x.se) for x in effects]
    assert alone.tables()[0].columns[1:] == tuple(dict.fromkeys(effect.of for effect in effects))
    stacked = sega.table([tobit_fit()] * 2, of="marginal-effects", keep=["female"]).tables()[0]
    assert [row[0] for row in stacked.rows[:3]] == [f"On {effects[0].of}", "female (0 → 1)", ""]


def test_every_format_prints_the_warnings_that_matter(tmp_path):
    table = sega.table([unconverged(tobit_fit()), at_boundary(tobit_fit())], stars=True, statistics=[])
    assert rows(table)["Warning"] == ("NOT CONVERGED", "on a boundary")
    assert "*" not in rows(table)["x"][0] and "*" in rows(table)["x"][1]
    table.save(tmp_path / "table.docx")
    word = " ".join(paragraph.text for paragraph in docx.Document(tmp_path / "table.docx").paragraphs)
    for text in (word, *(table.render(format) for format in FORMATS if format != "csv")):
        assert "(1): The ascent stopped short" in text and "(2): The maximum lies on the boundary" in text


def test_word_holds_every_cell_as_text(tmp_path):
    table = sega.table(dict.fromkeys(NAMES[:6], probit_fit()), stars=True, title=NAMES[6])
    table.save(tmp_path / "table.docx")
    [grid], [laid] = docx.Document(tmp_path / "table.docx").tables, table.tables()
    cells = [tuple(cell.text.replace("−", "-") for cell in row.cells) for row in grid.rows]
    assert cells == [laid.columns, *laid.rows]


def every_kind():
    probit, tobit, few = probit_fit(), tobit_fit(), {"draws": 100}
    names = [f"{NAMES[at % len(NAMES)]} {at}" for at in range(len(probit.parameters))]
    labels = dict(zip((row.name for row in probit.parameters), names, strict=True))
    many = dict.fromkeys(names[:12], probit)
    yield from (probit, unconverged(tobit), restated(probit, probit.estimates * 1e-12, names=names))
    yield from (probit.test("time = 0; " * 40), probit.covariance(**few), probit.marginal_effects(**few))
    yield from (probit.elasticities("price", **few), probit.willingness_to_pay("price", **few))
    yield from (probit.shares(probit_data().head(5), remove=["a"], **few), tobit.curve("marginal_effect", "x", **few))
    yield from (
        sega.compare(dict.fromkeys(names[:5], probit)),
        sega.table(many, labels=labels, stars=True, title=" ".join(NAMES)),
    )
    yield from (probit.functions("a name = time / deal; " + "deal + " * 90 + "1"), tobit.fit_measures(tobit_data()))
    yield sega.table([tobit_fit(group=None, random=None), at_boundary(tobit), tobit], stars=True)
    yield sega.table(probit, of="marginal-effects", stars=True, keep=["price", "deal"])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_kind_of_table_compiles_inside_the_page(tmp_path):
    matrix = Table(
        title="x+" * 2000,
        columns=("", *(NAMES * 2)),
        rows=tuple((f"row {row}", *["[-0.000123, -1.23e-07]"] * 14) for row in range(70)),
        notes=(*NAMES, *["many words " * 3000] * 2),
    )
    tables = [subject.render("latex") for subject in every_kind()]
    tables.append(as_latex([matrix], [Notice(code="boundary", message=name) for name in NAMES]))
    body = "\\clearpage\n".join(tables)
    start = r"\documentclass[12pt]{article}\usepackage{booktabs}\begin{document}"  # the least room for its type
    (tmp_path / "all.tex").write_text(f"{start}\n{body}\\end{{document}}\n", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    log = (tmp_path / "all.log").read_text(errors="replace")
    assert not re.findall(r".*(?:Overfull|Float too large|Missing character).*", log)
    assert all(f"row {row} &" in tables[-1] for row in range(70)) and "JiaGe" in body and r"$\partial$" in body
