"""The same data, specification and seed give the same digits, however the fit is run."""

import json

import numpy as np
import pytest

import sega
from sega.experiments.designs import simulate
from tests.estimation.support import CHOICE, PANEL, EveryCheckpoint, checkpointed_fit, choices, equicorrelated, panel

TASTES = simulate("logit-tastes-4", 100)
PROBLEMS = {
    "probit": (
        choices(1200, equicorrelated(3), offered_share=0.8),
        CHOICE | {"available": "offered", "cluster": "town"},
    ),
    "tobit": (panel(400, 8, equicorrelated(2)), PANEL | {"random": "1 + x"}),
    "mixed logit": (TASTES.frame, TASTES.spec | {"random": "x2 + x4"}),
}


@pytest.fixture(scope="module", params=PROBLEMS)
def problem(request):
    frame, spec = PROBLEMS[request.param]
    return frame, sega.Spec.parse(spec), sega.fit(frame, spec, threads=1)


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_change_no_digit(problem, threads):
    frame, spec, single = problem
    assert sega.fit(frame, spec, threads=threads) == single


def test_the_seed_changes_the_digits(problem):
    frame, spec, first = problem
    assert not np.array_equal(sega.fit(frame, spec.to_dict() | {"seed": 1}).estimates, first.estimates)


def test_resuming_changes_no_digit(problem):
    frame, spec, unbroken = problem
    store = EveryCheckpoint()
    checkpointed_fit(frame, spec, checkpoints=store)
    for position in (2, len(store.saved) // 2, -3, -1):
        resumed = EveryCheckpoint(store.saved[position])
        assert checkpointed_fit(frame, spec, checkpoints=resumed) == unbroken
        assert len(resumed.saved) == len(store.saved[position:])


def test_progress_runs_through_the_phases_and_can_stop_the_fit(problem):
    frame, spec, result = problem
    reports = []
    sega.fit(frame, spec, on_progress=reports.append)
    phases = list(dict.fromkeys(report.phase for report in reports))
    assert phases == ["preparing", "climbing", "averaging", "standard errors"]
    assert (np.diff([report.fraction for report in reports]) >= 0).all()
    assert list(reports[-1].parameters) == [parameter.name for parameter in result.parameters]

    def stop(report):
        if report.iteration >= 3:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        sega.fit(frame, spec, on_progress=stop)


def test_a_result_is_frozen_and_survives_saving(problem, tmp_path):
    result, path = problem[2], tmp_path / "result.json"
    result.save(path)
    assert sega.load(path) == result
    with pytest.raises(ValueError, match="frozen"):
        result.loglik = 0
    path.write_text(json.dumps(result.to_dict() | {"format": 99}))
    with pytest.raises(sega.SegaError, match="newer SEGA"):
        sega.load(path)
