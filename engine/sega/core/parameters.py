"""The order and names of reported parameters: coefficients, any σ², then the listed entries of each covariance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sega.core.arrays import Flags, Floats, Integers
from sega.core.covariance import Block


@dataclass(frozen=True)
class ParameterLayout:
    """Converts between the reported vector and its parts. Leading axes are kept, so draws convert in one call."""

    coefficient_names: tuple[str, ...]
    blocks: tuple[Block, ...] = ()
    has_error_variance: bool = False

    @property
    def block(self) -> Block:
        """The first, which most models have alone."""
        return self.blocks[0] if self.blocks else Block(())

    @property
    def entries(self) -> tuple[Integers, Integers]:
        return self.block.entries

    @property
    def first_entry(self) -> int:
        """Where the covariance entries start in the reported vector."""
        return len(self.coefficient_names) + self.has_error_variance

    @property
    def n_free(self) -> int:
        return self.first_entry + sum(block.n_free for block in self.blocks)

    @cached_property
    def names(self) -> tuple[str, ...]:
        entries = (block.entry_name(*entry) for block in self.blocks for entry in zip(*block.entries, strict=True))
        return (*self.coefficient_names, *["sigma2"] * self.has_error_variance, *entries)

    @cached_property
    def is_variance(self) -> Flags:
        on_diagonal = (np.equal(*block.entries) for block in self.blocks)
        return np.concatenate([np.arange(self.first_entry) >= len(self.coefficient_names), *on_diagonal])

    def with_their_variances(self, flags: Flags) -> Flags:
        """`flags`, and the listed variances in the row and column of each flagged covariance."""
        spread = flags.copy()
        for block in self.blocks:
            (rows, columns), own = block.entries, flags[self.places(block)]
            spread[self.places(block)] |= (rows == columns) & np.isin(rows, [rows[own], columns[own]])
        return spread

    def coefficients(self, values: Floats) -> Floats:
        return values[..., : len(self.coefficient_names)]

    def error_variance(self, values: Floats) -> Floats:
        return values[..., len(self.coefficient_names)]

    def between_share(self, values: Floats) -> Floats | None:
        """The random effects' share of the latent variance in an average row, where that has a meaning."""
        return None

    def places(self, block: Block) -> slice:
        """Of its listed entries in the reported vector."""
        earlier = self.blocks[: self.blocks.index(block)] if self.blocks else ()
        first = self.first_entry + sum(len(other.entries[0]) for other in earlier)
        return slice(first, first + len(block.entries[0]))

    def matrix(self, values: Floats, block: Block | None = None) -> Floats:
        """Σ or Ω, with its fixed entries filled in."""
        block = block or self.block
        rows, columns = block.entries
        matrix = np.zeros((*values.shape[:-1], 1, 1), values.dtype) + block.unlisted()
        matrix[..., rows, columns] = matrix[..., columns, rows] = values[..., self.places(block)]
        return matrix

    def pack(self, coefficients: Floats, *matrices: Floats, error_variance: Floats | None = None) -> Floats:
        middle = [] if error_variance is None else [np.asarray(error_variance)[..., None]]
        listed = [matrix[..., *block.entries] for block, matrix in zip(self.blocks, matrices, strict=True)]
        return np.concatenate([coefficients, *middle, *listed], axis=-1)
