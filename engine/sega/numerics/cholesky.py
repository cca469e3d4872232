"""Small triangular algebra with one matrix in each lane."""

from sega.numerics.compiler import subroutine
from sega.numerics.lanewise import maximum, sqrt
from sega.numerics.packs import PackView


@subroutine
def factorise(matrix: PackView, inverse_diagonal: PackView, size: int) -> None:
    """Replace the lower triangle of a positive definite matrix by its Cholesky factor."""
    for row in range(size):
        for column in range(row + 1):
            rest = matrix[row, column]
            for inner in range(column):
                rest -= matrix[row, inner] * matrix[column, inner]
            if column < row:
                matrix[row, column] = rest * inverse_diagonal[column]
            else:
                # Rounding must not push a nearly singular pivot below zero.
                matrix[row, row] = sqrt(maximum(rest, 1e-12 * matrix[row, row]))
                inverse_diagonal[row] = 1.0 / matrix[row, row]


@subroutine
def pull_back(factor: PackView, inverse_diagonal: PackView, gradient: PackView, size: int) -> None:
    """Turn a gradient in the factor into one in the lower triangle that `factorise` read, in place."""
    for row in range(size - 1, -1, -1):
        for column in range(row, -1, -1):
            share = gradient[row, column] * inverse_diagonal[column]
            if column < row:
                gradient[column, column] -= share * factor[row, column]
            else:
                share *= 0.5
            gradient[row, column] = share
            for inner in range(column):
                gradient[row, inner] -= share * factor[column, inner]
                gradient[column, inner] -= share * factor[row, inner]


@subroutine
def solve_lower(factor: PackView, inverse_diagonal: PackView, vector: PackView, size: int) -> None:
    """vector ← L⁻¹ vector."""
    for row in range(size):
        rest = vector[row]
        for column in range(row):
            rest -= factor[row, column] * vector[column]
        vector[row] = rest * inverse_diagonal[row]


@subroutine
def solve_upper(factor: PackView, inverse_diagonal: PackView, vector: PackView, size: int) -> None:
    """vector ← L′⁻¹ vector."""
    for row in range(size - 1, -1, -1):
        rest = vector[row]
        for column in range(row + 1, size):
            rest -= factor[column, row] * vector[column]
        vector[row] = rest * inverse_diagonal[row]
