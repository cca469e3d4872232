"""A bad specification gets one message that names the key."""

import pytest

from sega import SegaError, Spec

PROBIT = {"model": "mnp", "formula": "choice ~ price"}
TOBIT = {"model": "tobit", "formula": "y ~ x"}


@pytest.mark.parametrize(
    ("given", "field", "words"),
    [
        (TOBIT | {"grop": "id"}, "grop", "'group'"),
        (PROBIT | {"group": "id"}, "group", "'random'"),
        (PROBIT | {"lower": 1}, "lower", "does not apply to a mnp"),
        (PROBIT | {"draws": 100}, "draws", "sml"),
        (PROBIT | {"case": "id"}, "alternative", "both"),
        (PROBIT | {"covariance": "diagonal"}, "covariance", "independent"),
        (PROBIT | {"covariance": "factor"}, "factors", "needs 'factors'"),
        (PROBIT | {"alternatives": ["a", "a"]}, "alternatives", "each once"),
        (PROBIT | {"tolerance": 0}, "tolerance", "greater than"),
        (PROBIT | {"cluster": "town", "se": "hessian"}, "se", "ignore clusters"),
        (TOBIT | {"method": "sml"}, "method", "quadrature"),
        (TOBIT | {"random": "1 + x"}, "group", "id column"),
        (TOBIT | {"upper": -1}, "upper", "set 'lower' to null"),
        ({"model": "tobit"}, "formula", "needs 'formula'"),
        ({"model": "logit", "formula": "y ~ x"}, "model", "mnl (Multinomial logit)"),
    ],
)
def test_faults_name_the_key_and_the_remedy(given, field, words):
    with pytest.raises(SegaError) as caught:
        Spec.parse(given)
    assert caught.value.field == field
    assert words in caught.value.message


def test_a_specification_survives_json():
    spec = Spec.parse(TOBIT | {"lower": None, "upper": "cap"})
    assert spec.to_dict() == TOBIT | {"lower": None, "upper": "cap"}
    assert Spec.parse(spec.to_dict()) == spec
    assert Spec.parse(spec.model_dump()) == spec


def test_numeric_labels_become_text():
    assert Spec.parse(PROBIT | {"alternatives": [1, 2.0, "03"]}).alternatives == ("1", "2", "03")
