"""The arrays that the mixed choice kernel reads, writes and works in.

A group's parameters are the latent means of all coefficients, then a probit's pair variances.
"""

from typing import NamedTuple

import numpy as np

from sega.core.arrays import Floats, Integers
from sega.numerics.packs import lanes, scratch

BLOCK = lanes(np.float32)  # points at once


class Panel(NamedTuple):
    """A row is one rival of one case, less the chosen alternative."""

    group_starts: Integers  # int64, into the cases
    case_starts: Integers  # int64, into the rows
    random: Floats  # float32 (rows, effects)
    entry_starts: Integers  # the other columns, without their zeros
    entry_columns: Integers
    entry_values: Floats


class Parameters(NamedTuple):
    means: Floats  # (coefficients,)
    coefficients: Floats  # the same, with −1 for the price
    loadings: Floats  # float32 (effects, effects): a root of Ω
    random: Integers  # each effect's place among the coefficients
    signs: Floats  # of each lognormal effect's coefficient, and 0 for a normal one
    price: int  # its place in willingness-to-pay space, else −1


class Errors(NamedTuple):
    """A probit's. A logit has no points."""

    covariance: Floats  # (alternatives, alternatives), of the utilities against any base
    chosen: Integers  # (cases,)
    rivals: Integers  # int8 (rows,): each row's alternative
    order: Integers  # int8 (rows,): each case's rows, counted from its first, in order of integration
    points: Floats  # (points, alternatives − 2): GHK's lattice, inside each point of the tastes
    strata: Floats  # float32 (arrangements, BLOCK): how the lanes' shifts of that lattice differ


class Proposals(NamedTuple):
    """For each group, a normal stand-in for its likelihood, and how to sample around it."""

    # float32 (groups, effects, parameters + 1): the stand-in's gradient at zero effects is this times `moves`.
    sites: Floats
    spreads: Floats  # see `Sites`
    moves: Floats  # the parameters less those at which the sites were fitted, then 1
    widening: float  # of the points' tails
    doublings: Integers  # a group takes 2 ** this many blocks of points
    blocks: Floats  # (blocks, effects): rows n to 2n are the first points of the blocks of a lattice that has n
    lanes: Floats  # float32 (doublings, effects, BLOCK): the points of such a lattice's first block


class Scores(NamedTuple):
    log_weight: Floats  # (shifts, groups)
    gradient: Floats  # (shifts, groups, parameters + effects²): in the parameters, then the loadings
    # float32 (groups, parameters + effects + 1, blocks or none, BLOCK): each point's gradient, place and log weight
    points: Floats


class Workspace(NamedTuple):
    level: Floats  # a pack per row: its utility, which gives way to the log-likelihood's gradient in it
    taste: Floats  # a pack per effect
    gradient: Floats  # a pack per parameter, at the latest points
    sums: Floats  # of those, weighted


def workspace(n_rows: int, n_effects: int, n_parameters: int) -> Workspace:
    return Workspace(*(scratch(np.float32, size) for size in (n_rows, n_effects, n_parameters, n_parameters)))
