"""From a group's effects to its tastes and utilities, and their gradients back."""

import numpy as np

from sega.core.arrays import Floats
from sega.models.choice.ghk.kernel.arrays import Workspace as Recursion
from sega.models.choice.mixed.kernel.arrays import Errors, Panel, Parameters, Workspace
from sega.models.choice.mixed.kernel.cases import ghk, softmax
from sega.models.mixing.kernel.arrays import Mixing
from sega.models.mixing.kernel.mode import load, set_slope
from sega.numerics.compiler import inline, subroutine
from sega.numerics.lanewise import filled, minimum
from sega.numerics.normal import exp
from sega.numerics.packs import Pack, PackView, packs

_LARGEST_EFFECT = 20.0  # in a logarithm: any more would decide no further choice, and could overflow


@subroutine
def evaluate(
    panel: Panel,
    group: int,
    parameters: Parameters,
    errors: Errors,
    key: np.uint64,
    work: Workspace,
    recursion: Recursion,
    mix: Mixing,
) -> Pack:
    """The log joint density at `point`, up to a constant. Sets `gradient`, `pull` and `slope`."""
    effect, pull, level, gradient = packs(mix.effect), packs(mix.pull), packs(work.level), packs(work.gradient)
    first = panel.group_starts[group]
    starts = panel.case_starts[first : panel.group_starts[group + 1] + 1]
    density = load(parameters.loadings, packs(mix.point), effect)
    scale = _set_tastes(parameters, effect, packs(work.taste))
    _set_utilities(panel, starts[0], starts[-1], parameters.coefficients, scale, packs(work.taste), level)
    for place in range(len(work.gradient)):
        gradient[place] = 0.0
    if len(errors.points):
        density += ghk(starts, first, errors, key, work.level, work.gradient[len(parameters.means) :], recursion)
    else:
        density += softmax(starts, level)
    _sum_rows(panel, starts[0], starts[-1], level, pull, gradient)
    _chain_to_effects(parameters, scale, packs(work.taste), pull, gradient)
    set_slope(parameters.loadings, pull, packs(mix.point), packs(mix.slope))
    return density


@inline
def _set_tastes(parameters: Parameters, effect: PackView, taste: PackView) -> Pack:
    """Returns what all of them are to be multiplied by: in willingness-to-pay space, minus the price's coefficient."""
    scale = filled(taste, 1.0 if parameters.price < 0 else -parameters.means[parameters.price])
    for index in range(len(parameters.random)):
        mean, sign = parameters.means[parameters.random[index]], parameters.signs[index]
        taste[index] = sign * exp(mean + minimum(effect[index], _LARGEST_EFFECT)) if sign else mean + effect[index]
        if parameters.random[index] == parameters.price:
            scale, taste[index] = -taste[index], -1.0
    return scale


@inline
def _set_utilities(
    panel: Panel, start: int, stop: int, coefficients: Floats, scale: Pack, taste: PackView, level: PackView
) -> None:
    for row in range(np.uintp(start), np.uintp(stop)):
        fixed = 0.0
        for entry in range(np.uintp(panel.entry_starts[row]), np.uintp(panel.entry_starts[row + np.uintp(1)])):
            fixed += panel.entry_values[entry] * coefficients[np.uintp(panel.entry_columns[entry])]
        total = filled(level, fixed)
        for index in range(np.uintp(panel.random.shape[1])):
            total += taste[index] * panel.random[row, index]
        level[row - np.uintp(start)] = total * scale


@inline
def _sum_rows(panel: Panel, start: int, stop: int, level: PackView, pull: PackView, gradient: PackView) -> None:
    """The gradient in the utilities' own coefficients: the random ones' in `pull`."""
    rows, n_effects = range(np.uintp(start), np.uintp(stop)), panel.random.shape[1]
    for index in range(0, n_effects, 2):  # two at a time, to load each row half as often
        left, right = np.uintp(index), np.uintp(min(index + 1, n_effects - 1))
        left_total, right_total = filled(level, 0.0), filled(level, 0.0)
        for row in rows:
            left_total += level[row - np.uintp(start)] * panel.random[row, left]
            right_total += level[row - np.uintp(start)] * panel.random[row, right]
        pull[left], pull[right] = left_total, right_total
    if panel.entry_starts[stop] > panel.entry_starts[start]:
        for row in rows:
            for entry in range(np.uintp(panel.entry_starts[row]), np.uintp(panel.entry_starts[row + np.uintp(1)])):
                gradient[panel.entry_columns[entry]] += level[row - np.uintp(start)] * panel.entry_values[entry]


@inline
def _chain_to_effects(parameters: Parameters, scale: Pack, taste: PackView, pull: PackView, gradient: PackView) -> None:
    random, price = parameters.random, parameters.price
    if price >= 0:
        scale_score = filled(scale, 0.0)
        for place in range(len(parameters.means)):
            scale_score += gradient[place] * parameters.coefficients[place]
            gradient[place] *= scale
        for index in range(len(random)):
            scale_score += pull[index] * taste[index]
            pull[index] *= scale
        gradient[price] = -scale_score
    for index in range(len(random)):
        if random[index] == price:
            pull[index], taste[index] = gradient[price], -scale
        if parameters.signs[index]:
            pull[index] *= taste[index]
        gradient[random[index]] = pull[index]
