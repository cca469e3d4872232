"""What only large samples do, brought about on small ones."""

from types import SimpleNamespace

import numpy as np
import pytest

import sega
from sega.ascent import drift, information, problem, run
from sega.ascent.climb import begin_at
from sega.ascent.curvature import Curvature
from sega.ascent.model import At
from sega.ascent.sandwich import tally, weigh_twice
from sega.ascent.state import DRIFTING
from sega.ascent.sweep import first_keys
from sega.core import monitor
from sega.experiments.designs import simulate
from sega.models.choice.probit import model
from tests.estimation.support import CHOICE, EveryCheckpoint, checkpointed_fit, choices, equicorrelated, model_of


def test_the_firm_part_of_a_score_moves_nothing_along_a_plateau():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    scale = np.array([1.0, 10, 0.1])
    curvature = Curvature(turn * [0.01, 4, 90] @ turn.T / np.outer(scale, scale), scale)
    step = curvature.step(curvature.firm_part(turn @ [1, 2, 9] / scale), radius=10)[0]
    np.testing.assert_allclose(step / scale @ turn, [0, 2 / 4, 9 / 90], atol=1e-12)


def test_shortcuts_leave_a_regular_fit_as_it_was(monkeypatch):
    """Plateaus are left uncrossed, and the information is measured in two parts on different lattices."""
    frame = choices(3000, equicorrelated(3))
    plain = sega.fit(frame, CHOICE)
    parts, measure = [], information.observed_information

    def recorded(*arguments, axes, **options):
        parts.append(axes)
        return measure(*arguments, axes=axes, **options)

    monkeypatch.setattr(problem, "_SMALL_PASS", 0)
    monkeypatch.setattr(information, "observed_information", recorded)
    monkeypatch.setattr(information, "_points_for_most_axes", lambda problem, state, _: state.points // 2)
    monkeypatch.setattr(information, "_count_weak_axes", lambda *_: 4)
    short = sega.fit(frame, CHOICE)
    assert parts[-2:] == [range(4), range(4, 9)]
    assert short.converged
    for mine, theirs in zip(short.parameters, plain.parameters, strict=True):
        assert mine.estimate == pytest.approx(theirs.estimate, abs=0.05 * theirs.se)
        assert mine.se == pytest.approx(theirs.se, rel=0.03)


def test_drifting_reaches_the_same_singular_maximum_and_resumes(monkeypatch):
    frame = choices(500, np.array([[1, 0.5, 0.5], [0.5, 1, 1], [0.5, 1, 1]]), seed=1)
    spec, store = sega.Spec.parse(CHOICE | {"starts": 1}), EveryCheckpoint()
    climbed = sega.fit(frame, spec)
    monkeypatch.setattr(drift, "_CHEAP_FINE_PASS", 0)
    monkeypatch.setattr(drift, "_WANDER", 0)
    drifted = checkpointed_fit(frame, spec, store)
    assert drifted.converged
    assert drifted.iterations > 48
    assert drifted.loglik == pytest.approx(climbed.loglik, abs=0.15)
    assert checkpointed_fit(frame, spec, EveryCheckpoint(store.saved[35])) == drifted


@pytest.mark.parametrize(("n_flat", "factors", "drifts"), [(3, 0, False), (4, 0, True), (6, 3, False), (7, 3, True)])
def test_a_large_sample_drifts_along_a_wide_plateau_but_not_for_rotations(n_flat, factors, drifts, monkeypatch):
    """Three factors can turn in three ways."""
    monkeypatch.setattr(problem, "_SMALL_PASS", 0)
    spec = CHOICE | ({"covariance": "factor", "factors": factors} if factors else {})
    probit = model_of(choices(3000, equicorrelated(7)), spec)
    ascent = problem.Problem((probit,), False, 0, 0.05, True, 1, None)
    state = begin_at(ascent, 0, probit.spread_start(None, np.random.default_rng(0)), None)
    values = np.where(np.arange(len(state.theta)) < n_flat, 0.1, 9)
    assert drift.should_drift(ascent, state, Curvature(np.diag(values), np.ones(len(values)))) == drifts
    monkeypatch.setattr(drift, "_DEAREST_PASS", 0)
    assert not drift.should_drift(ascent, state, Curvature(np.diag(values), np.ones(len(values))))


def test_one_round_of_drift_comes_near_the_top_of_a_plateau(monkeypatch):
    simulated, spec = simulate("probit-pasta", 2000), {"starts": 1, "tolerance": 0.2}
    probit = model_of(simulated.frame, simulated.spec)

    steps, drift_once = [], drift.drift
    monkeypatch.setitem(run._STEPS, DRIFTING, lambda *arguments: steps.append(1) or drift_once(*arguments))

    def reached(small_pass):
        steps.clear()
        monkeypatch.setattr(problem, "_SMALL_PASS", small_pass)
        result = sega.fit(simulated.frame, simulated.spec | spec)
        assert result.converged
        return weigh_twice(probit, probit.working(result.estimates), 4096, 0, 0)[0], 1 + len(steps)

    (top, all_rounds), (near, one_round) = reached(1), reached(0)
    assert (all_rounds, one_round) == (48, 16)
    assert near > top - 0.3


def test_the_time_left_counts_the_passes_of_the_information(monkeypatch):
    """On a clock that runs only as points are integrated."""
    clock, reports, integrate = [0.0], [], model.integrate

    def timed(cases, keys, points, *options):
        clock[0] += keys.size * (points + 15) * 1e-6
        return integrate(cases, keys, points, *options)

    monkeypatch.setattr(model, "integrate", timed)
    monkeypatch.setattr(monitor, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    frame = choices(12_000, equicorrelated(6))
    sega.fit(frame, CHOICE, threads=1, on_progress=lambda report: reports.append((report, clock[0])))
    for phase in ("averaging", "standard errors"):
        ratios = [report.seconds_left / (clock[0] - at) for report, at in reports if report.phase == phase]
        assert len(ratios) > 5
        assert 0.6 < min(ratios) <= max(ratios) < 1.6


def test_a_pass_that_only_weighs_gives_the_last_pass_log_likelihood():
    probit = model_of(choices(300, equicorrelated(3)), CHOICE | {"weights": "weight"})
    theta = probit.start(None) + 0.1
    found = tally(probit, At(theta, theta, 16), first_keys(probit, 0, 0), 3, 5)
    assert weigh_twice(probit, theta, 16, 3, 5) == pytest.approx([found.loglik, found.loglik_variance], rel=1e-9)
