"""Fits are named by what they change."""

import pytest

from sega_backend.api.naming import name_by_change

FIRST = {"model": "mnp", "formula": "choice ~ price + I(a + b) | age", "covariance": "iid"}


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"formula": "choice ~ price+I(a+b) | age + income"}, "as 1, + income"),
        ({"formula": "choice ~ log(price) + I(a + b) | age"}, "as 1, + log(price), − price"),
        ({"formula": "choice ~ I(a + b) | age | price"}, "as 1, moved price"),
        ({"cluster": "id", "covariance": None}, "as 1, full covariance, clustered by id"),
        ({"model": "mnl", "covariance": None}, "as 1, Multinomial logit"),
        ({"group": "id", "random": "price"}, "as 1, + random price, by id"),
        ({"seed": 2}, "as 1, seed 2"),
        ({"formula": "mode ~ price"}, "Multinomial probit of mode"),
        ({"formula": "mode ~ price", "random": "price"}, "Mixed probit of mode"),
        ({"model": "binary", "formula": "y ~ x", "covariance": None}, "Binary probit of y"),
        ({"model": "ordered", "formula": "y ~ x", "covariance": None, "link": "logit"}, "Ordered logit of y"),
    ],
)
def test_the_name_says_what_changed(change, name):
    spec = {key: value for key, value in (FIRST | change).items() if value is not None}
    assert name_by_change(spec, [(name_by_change(FIRST, []), FIRST)]) == f"Fit 2 ({name})"


def test_what_goes_with_the_random_terms_is_not_listed():
    mixed = FIRST | {"group": "id", "random": "price", "distributions": {"price": "-lognormal"}}
    assert name_by_change(FIRST, [("Fit 1", mixed)]) == "Fit 2 (as 1, no random coefficients)"


def test_it_refers_to_the_most_alike_and_never_repeats_a_number():
    earlier = [("Fit 7 (as 1, seed 2)", FIRST | {"seed": 2}), ("Baseline", FIRST)]
    assert name_by_change(FIRST | {"cluster": "id"}, earlier) == "Fit 8 (as “Baseline”, clustered by id)"
