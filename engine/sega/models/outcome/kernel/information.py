"""The coefficients' observed information in one pass, however many they are.

For a group it is X′(K − Cov h)X, with h the rows' hazards and K their mean stiffness under the posterior. The two terms
nearly cancel, so the covariance is not taken from the points alone. With q the slope of the log posterior, Stein's
identity gives Cov(h, q) = −KZ and Var q = I + Z′KZ, for Z = WL. The points supply only what q leaves of h, which is
nothing if the posterior is normal.
"""

from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.models.mixing.kernel.arrays import LANES, Mixing, Points
from sega.models.mixing.kernel.mode import factorise_curvature
from sega.models.mixing.kernel.points import place_point
from sega.models.outcome.kernel.arrays import Panel, Parameters, Workspace
from sega.models.outcome.kernel.mode import evaluate, find_mode, measure_stiffness, sum_cross
from sega.models.outcome.kernel.rows import gather
from sega.models.outcome.kernel.sampling import choose_widening, whiten_row
from sega.numerics.cholesky import solve_lower
from sega.numerics.compiler import kernel, subroutine
from sega.numerics.generator import uniform
from sega.numerics.lanewise import filled, maximum, sqrt
from sega.numerics.normal import exp
from sega.numerics.packs import packs, scratch
from sega.numerics.reductions import lane_sum


class Room(NamedTuple):
    # One pack for each row and column of a root of Cov h: a column for each point, then one for each effect.
    root: Floats
    stiffnesses: Floats  # per row and point
    slopes: Floats  # per point and effect
    shares: Floats  # per point
    # For one group at a time, with the root's columns in the lanes
    row: Floats
    products: Floats  # X′ · root, for the coefficients that the group touches
    touched: Integers  # those coefficients
    slots: Integers  # each coefficient's place among them, or −1


def room(n_rows: int, n_effects: int, n_points: int, n_coefficients: int) -> Room:
    n_packs = -(-(n_points + n_effects) // LANES)
    shapes = ((n_rows, n_points + n_effects), (n_rows, n_points), (n_points, n_effects), (n_points,), (n_packs,))
    arrays = [scratch(np.float64, *shape) for shape in (*shapes, (n_coefficients, n_packs))]
    return Room._make([*arrays, *np.full((2, n_coefficients), -1)])


@kernel
def add_information(
    panel: Panel, groups: Integers, weights: Floats, parameters: Parameters, keys: Integers, points: Points,
    work: Workspace, mix: Mixing, room: Room, half: Floats,
) -> None:  # fmt: skip
    """Afterwards (half + half′) / σ² is the information."""
    for first in range(0, len(groups), LANES):
        members = groups[first : first + LANES]
        n_rows = gather(panel, members, parameters, work)
        find_mode(n_rows, parameters.loadings, work, mix)
        choose_widening(n_rows, parameters.loadings, work, mix)
        for effect in range(len(parameters.loadings)):
            for lane in range(len(members)):
                mix.shift[effect, lane] = uniform(keys[first + lane], effect)
        _visit_points(n_rows, parameters.loadings, points, work, mix, room)
        _finish_root(n_rows, parameters.loadings, work, mix, room)
        for lane in range(len(members)):
            start, stop = panel.group_starts[members[lane]], panel.group_starts[members[lane] + 1]
            _add_rows(panel, start, stop, lane, weights[first + lane], work, half)
            if len(parameters.loadings):
                _subtract_covariance(panel, start, stop, lane, weights[first + lane], room, half)


@subroutine
def _visit_points(n_rows: int, loadings: Floats, points: Points, work: Workspace, mix: Mixing, room: Room) -> None:
    shares, n_points = packs(room.shares), len(room.shares)
    peak, total = filled(shares, -1e300), filled(shares, 0.0)
    for index in range(n_points):
        shares[index] = place_point(points, index, mix) + evaluate(n_rows, loadings, work, mix)
        peak = maximum(peak, shares[index])
        measure_stiffness(n_rows, work, mix)
        for row in range(n_rows):
            packs(room.root)[row, index] = packs(work.hazard)[row]
            packs(room.stiffnesses)[row, index] = packs(work.stiffness)[row]
        for effect in range(len(loadings)):
            packs(room.slopes)[index, effect] = packs(mix.slope)[effect]
    for index in range(n_points):
        shares[index] = exp(shares[index] - peak)
        total += shares[index]
    for index in range(n_points):
        shares[index] /= total


@subroutine
def _finish_root(n_rows: int, loadings: Floats, work: Workspace, mix: Mixing, room: Room) -> None:
    """Also leaves each row's mean stiffness in `work`."""
    root, shares, slopes, direction = packs(room.root), packs(room.shares), packs(room.slopes), packs(mix.offset)
    n_effects, n_points = len(loadings), len(room.shares)
    for row in range(n_rows):
        mean = filled(root, 0.0)
        for index in range(n_points):
            mean += shares[index] * packs(room.stiffnesses)[row, index]
        packs(work.stiffness)[row] = mean
    sum_cross(n_rows, work, mix)
    factorise_curvature(loadings, mix)
    for index in range(n_points):
        solve_lower(packs(mix.factor), packs(mix.inverse_diagonal), packs(room.slopes[index]), n_effects)
    for row in range(n_rows):
        whiten_row(row, loadings, work, mix)
        for effect in range(n_effects):
            root[row, n_points + effect] = packs(work.stiffness)[row] * direction[effect]
        mean = filled(root, 0.0)
        for index in range(n_points):
            for effect in range(n_effects):
                root[row, index] += root[row, n_points + effect] * slopes[index, effect]
            mean += shares[index] * root[row, index]
        for index in range(n_points):
            root[row, index] = (root[row, index] - mean) * sqrt(shares[index])


@subroutine
def _add_rows(panel: Panel, start: int, stop: int, lane: int, weight: float, work: Workspace, half: Floats) -> None:
    columns, values = panel.entry_columns, panel.entry_values
    for row in range(start, stop):
        stiffness, first = weight * work.stiffness[row - start, lane], np.uintp(panel.entry_starts[row])
        for entry in range(first, np.uintp(panel.entry_starts[row + 1])):
            sums, amount = half[np.uintp(columns[entry])], stiffness * values[entry]
            for other in range(first, entry):
                sums[np.uintp(columns[other])] += amount * values[other]
            sums[np.uintp(columns[entry])] += 0.5 * amount * values[entry]


@subroutine
def _subtract_covariance(
    panel: Panel, start: int, stop: int, lane: int, weight: float, room: Room, half: Floats
) -> None:
    products, n_packs, used = packs(room.products), len(room.row), 0
    for row in range(start, stop):
        for column in range(room.root.shape[1]):
            room.row[column // LANES, column % LANES] = room.root[row - start, column, lane]
        sign = -1.0 if panel.censoring[row] > 0 else 1.0
        for entry in range(panel.entry_starts[row], panel.entry_starts[row + 1]):
            coefficient = panel.entry_columns[entry]
            if room.slots[coefficient] < 0:
                room.slots[coefficient], room.touched[used] = used, coefficient
                for pack in range(n_packs):
                    products[used, pack] = 0.0
                used += 1
            for pack in range(n_packs):
                products[room.slots[coefficient], pack] += sign * panel.entry_values[entry] * packs(room.row)[pack]
    for slot in range(used):
        sums = half[room.touched[slot]]
        for other in range(slot + 1):
            total = filled(products, 0.0)
            for pack in range(n_packs):
                total += products[slot, pack] * products[other, pack]
            sums[np.uintp(room.touched[other])] -= (weight if other < slot else 0.5 * weight) * lane_sum(total)
        room.slots[room.touched[slot]] = -1
