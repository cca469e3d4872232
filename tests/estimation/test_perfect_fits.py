import numpy as np
import polars as pl
import pytest

import sega
from tests.estimation.support import panel

X, ID = pl.col("x"), pl.col("id")
TOBIT = {"model": "tobit", "formula": "y ~ x + season"}


@pytest.mark.parametrize(
    ("outcome", "keys", "words"),
    [
        (1 + 2 * X, {"lower": None}, "exact function of 'x', so"),
        ((1 + 2 * X).round(6), {}, "of 'x' on the uncensored rows"),
        (1 + 2 * X, {"group": "id"}, "of 'x' on the uncensored rows"),
        (ID.sin() + 2 * X, {"group": "id"}, "'x' and each group's own 'Intercept'"),
        (ID.sin() + ID.cos() * X, {"group": "id", "random": "1 + x"}, "each group's own 'Intercept'"),
    ],
)
def test_a_perfect_fit_is_refused_with_its_cause(outcome, keys, words):
    with pytest.raises(sega.SegaError, match=words) as caught:
        sega.fit(panel(300, 6, [[1.0]]).with_columns(y=outcome), TOBIT | keys)
    assert caught.value.code == "perfect_fit"


def test_censored_rows_off_the_line_leave_a_maximum_and_a_warning():
    result = sega.fit(panel(100, 6, [[1.0]]).with_columns(y=(10 + X) * (pl.col("y") > 0)), TOBIT)
    assert result.converged and "perfect_fit" in {warning.code for warning in result.warnings}


@pytest.mark.parametrize("keys", [{}, {"group": "id"}])
def test_a_nearly_perfect_fit_is_fitted(keys):
    frame = panel(100, 6, [[1.0]])
    noise = 1e-4 * np.random.default_rng(0).normal(size=len(frame))
    result = sega.fit(frame.with_columns(y=1 + 2 * X + ID.sin() * len(keys) + pl.Series(noise)), TOBIT | keys)
    assert result.converged and result["sigma2"].estimate == pytest.approx(1e-8, rel=0.3)
