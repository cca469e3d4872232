"""Several starts: the best maximum is kept, and the others are named."""

import re

import pytest

import sega
from tests.estimation.support import CHOICE, PANEL, EveryCheckpoint, checkpointed_fit, choices, equicorrelated, panel

# Independent errors have no factor, so a small sample offers several poor ones.
FACTOR = CHOICE | {"covariance": "factor", "factors": 1}


def codes(result):
    return [warning.code for warning in result.warnings]


def test_a_later_start_can_win_and_a_checkpoint_resumes_the_race():
    frame, store = choices(400, equicorrelated(5), seed=20), EveryCheckpoint()
    spec = sega.Spec.parse(FACTOR | {"starts": 3})
    raced = checkpointed_fit(frame, spec, store, threads=1)
    assert raced.converged
    assert raced.loglik > sega.fit(frame, FACTOR | {"starts": 1}).loglik + 0.25
    for share in (0.4, 0.7):
        resumed = EveryCheckpoint(store.saved[int(share * len(store.saved))])
        assert checkpointed_fit(frame, spec, resumed, threads=3) == raced


def test_maxima_of_different_heights_are_reported_by_default():
    result = sega.fit(choices(400, equicorrelated(5), seed=11), FACTOR)
    message = result.warnings[codes(result).index("several_maxima")].message
    highest, *others = map(float, re.findall(r"-\d+\.\d", message))
    assert highest == pytest.approx(result.loglik, abs=0.15)
    assert max(others) < highest - 1


@pytest.mark.parametrize(
    ("frame", "spec"),
    [
        (choices(1000, equicorrelated(3)), CHOICE),
        (choices(300, equicorrelated(3)), CHOICE | {"model": "mnl"}),
        (panel(150, 6, equicorrelated(2)), PANEL | {"random": "1 + x"}),
    ],
)
def test_a_single_maximum_is_found_from_every_start(frame, spec):
    one, several = (sega.fit(frame, spec | {"starts": starts}) for starts in (1, 5))
    assert codes(several) == codes(one)
    for mine, theirs in zip(several.parameters, one.parameters, strict=True):
        assert mine.estimate == pytest.approx(theirs.estimate, abs=0.1 * theirs.se)


def test_the_published_estimators_take_no_starts():
    with pytest.raises(sega.SegaError, match="'starts' does not apply to method sml"):
        sega.Spec.parse(CHOICE | {"method": "sml", "starts": 2})
