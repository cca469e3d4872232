import numpy as np
import pytest
from scipy.stats import binomtest, kstest

from tests.analysis import calibration

REPLICATIONS, FALSE_ALARM = 60, 0.002


@pytest.mark.parametrize("design", [calibration.probit, calibration.tobit])
def test_size_and_coverage_are_near_nominal(design):
    p_values, covered = calibration.replicate(design, REPLICATIONS, draws=200)
    for name, values in p_values.items():
        assert binomtest(np.less(values, 0.05).sum(), REPLICATIONS, 0.05).pvalue > FALSE_ALARM, name
        assert kstest(values, "uniform").pvalue > FALSE_ALARM, name
    for name, values in covered.items():
        assert binomtest(sum(values), REPLICATIONS, 0.95).pvalue > FALSE_ALARM, name
    # Alone, a band that always covered would pass with so few replications.
    assert 0.9 < np.mean(list(covered.values())) < 0.99
