"""The Monte Carlo error of a mean over autocorrelated iterations."""

import numpy as np

from sega.core.arrays import Floats


def standard_error_of_mean(series: Floats) -> Floats:
    """For each column of (iterations, series), by Geyer's initial positive sequence of autocovariances."""
    length = len(series)
    spectrum = np.fft.rfft(series - series.mean(axis=0), 2 * length, axis=0)
    autocovariances = np.fft.irfft(np.abs(spectrum) ** 2, axis=0)[: length - length % 2] / (length - 1)
    pairs = autocovariances[::2] + autocovariances[1::2]
    long_run = 2 * np.sum(pairs * np.logical_and.accumulate(pairs > 0), axis=0) - autocovariances[0]
    return np.sqrt(np.maximum(long_run, autocovariances[0]) / length)
