"""Sums and maxima across the lanes of a pack."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from sega.numerics.compiler import intrinsic


def _reduction(join: Callable[[Any, Any, Any], Any]) -> Any:
    def apply(typing_context: Any, pack: Any) -> Any:
        def emit(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
            value, size = arguments[0], pack.lanes
            while size := size // 2:
                kind = ir.VectorType(ir.IntType(32), size)
                halves = (ir.Constant(kind, list(range(first, first + size))) for first in (0, size))
                value = join(builder, *(builder.shuffle_vector(value, value, half) for half in halves))
            return builder.extract_element(value, ir.IntType(32)(0))

        return pack.dtype(pack), emit

    return intrinsic(apply)


lane_sum = _reduction(lambda builder, left, right: builder.fadd(left, right))
lane_maximum = _reduction(
    lambda builder, left, right: builder.select(builder.fcmp_ordered(">", left, right), left, right)
)
