import pytest

from sega import SegaError
from sega.inference.catalog import menu
from sega.inference.requests import Change
from tests.analysis.samples import probit_data, probit_fit, tobit_data, tobit_fit


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("price[bus] + 10%", {"variable": "price", "alternative": "bus", "multiply": 1.1}),
        ("price-25%", {"variable": "price", "multiply": 0.75}),
        ("in-vehicle time[car-pool] - 5", {"variable": "in-vehicle time", "alternative": "car-pool", "add": -5}),
        ("time * 1e-1", {"variable": "time", "multiply": 0.1}),
        ("fee = -1", {"variable": "fee", "set": "-1"}),
        ("region = north-west", {"variable": "region", "set": "north-west"}),
        ("unit-cost = 2", {"variable": "unit-cost", "set": "2"}),
    ],
)
def test_changes_can_be_typed(text, fields):
    assert Change.model_validate(text).model_dump(exclude_none=True) == fields


@pytest.mark.parametrize(
    ("ask", "field", "words"),
    [
        (lambda: probit_fit().curve("mean", "price"), "quantity", "model has no 'mean'"),
        (lambda: probit_fit().curve("probability", "prise"), "variable", "Did you mean 'price'"),
        (lambda: probit_fit().curve("probability", "price", of="z"), "of", "no alternative 'z'"),
        (lambda: probit_fit().curve("probability", "price", grids=[1]), "grids", "nearest is 'grid'"),
        (lambda: probit_fit().curve("probability", "price", grid=[0, 1]), "grid", "no finite value"),
        (lambda: probit_fit().curve("probability", "price", grid=["nan"]), "grid", "finite numbers"),
        (lambda: probit_fit().curve("probability", "price", at={"region": "south"}), "at", "no level 'south'"),
        (lambda: probit_fit().curve("probability", "price", at={"income[b]": 1}), "at", "one value"),
        (lambda: probit_fit().curve("elasticity", "region"), "variable", "is a category"),
        (lambda: probit_fit().elasticities("price", over="sample"), "data", "does not hold its data"),
        (lambda: probit_fit().willingness_to_pay("income"), "price", "varies over alternatives"),
        (lambda: probit_fit().shares(probit_data(), remove=list("abcd")), "remove", "nothing to choose"),
        (lambda: probit_fit().shares(probit_data(), changes=["price up"]), "changes", "price[bus] + 10%"),
        (lambda: probit_fit().shares(probit_data(), changes=["price = 0"]), "changes", "no finite value"),
        (lambda: probit_fit().shares(probit_data(), changes=["region * 2"]), "changes", "Set it to a level"),
        (lambda: probit_fit().heterogeneity(), None, "needs an outcome model"),
        (lambda: tobit_fit().curve("mean", "x", of="a"), "of", "this model has none"),
        (lambda: tobit_fit().heterogeneity(effect="age"), "effect", "no random term 'age'"),
        (lambda: tobit_fit().heterogeneity("marginal_effect"), "variable", "needs 'variable'"),
        (lambda: tobit_fit().shares(tobit_data()), None, "needs a choice model"),
        (lambda: tobit_fit().render("pdf"), "format", "no format 'pdf'"),
    ],
)
def test_a_bad_question_names_its_field(ask, field, words):
    with pytest.raises(SegaError) as refusal:
        ask()
    assert refusal.value.field == field and words in refusal.value.message


def test_the_menu_lists_what_applies():
    pooled, panel = menu(tobit_fit(group=None, random=None)), menu(tobit_fit())
    assert set(panel.analyses) - set(pooled.analyses) == {"heterogeneity", "group-effects"}
    assert [preset.hypothesis for preset in panel.presets] == ["omega_diagonal"] and not pooled.presets
    assert "shares" in menu(probit_fit()).analyses and "shares" not in panel.analyses
