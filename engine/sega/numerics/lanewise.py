"""Branch-free primitives on packs, each a handful of machine instructions."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from sega.numerics.compiler import intrinsic
from sega.numerics.packs import FUSED, as_pack, common_pack

_MANTISSA_BITS = {32: 23, 64: 52}
_EXPONENT_BIAS = {32: 127, 64: 1023}
_SQRT_HALF_BITS = {32: 0x3F3504F3, 64: 0x3FE6A09E667F3BCD}


def _llvm_function(name: str) -> Any:
    def apply(typing_context: Any, pack: Any) -> Any:
        def emit(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
            vector = arguments[0].type
            full_name = f"llvm.{name}.v{pack.lanes}f{pack.dtype.bitwidth}"
            function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(vector, [vector]), full_name)
            return builder.call(function, arguments)

        return pack(pack), emit

    return intrinsic(apply)


def _extreme(comparison: str) -> Any:
    def apply(typing_context: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
            other = as_pack(context, builder, arguments[1], right, left)
            return builder.select(builder.fcmp_ordered(comparison, arguments[0], other), arguments[0], other)

        return left(left, right), emit

    return intrinsic(apply)


sqrt = _llvm_function("sqrt")
absolute = _llvm_function("fabs")
floor = _llvm_function("floor")
minimum = _extreme("<")
maximum = _extreme(">")


@intrinsic
def where(typing_context: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        pairs = zip(arguments[1:], (chosen, otherwise), strict=True)
        return builder.select(arguments[0], *(as_pack(context, builder, *pair, mask.pack) for pair in pairs))

    return mask.pack(mask, chosen, otherwise), emit


@intrinsic
def any_lane(typing_context: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], ir.IntType(mask.pack.lanes))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), emit


@intrinsic
def filled(typing_context: Any, like: Any, value: Any) -> Any:
    """A pack of the same precision as `like` (a pack or a view), with `value` in every lane."""
    pack = common_pack(like) or like.pack
    return pack(like, value), lambda context, builder, call, arguments: as_pack(
        context, builder, arguments[1], value, pack
    )


@intrinsic
def by_precision(typing_context: Any, pack: Any, single: Any, double: Any) -> Any:
    """`single` for a float32 pack and `double` for a float64 one, chosen at compile time."""
    position, result = (1, single) if pack.dtype == types.float32 else (2, double)
    return result(pack, single, double), lambda context, builder, call, arguments: arguments[position]


@intrinsic
def polynomial(typing_context: Any, pack: Any, coefficients: Any) -> Any:
    """Estrin's scheme, whose chain of dependent steps is short. `coefficients` is a tuple with the constant first."""

    def emit(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        terms = cgutils.unpack_tuple(builder, arguments[1])
        sums = [as_pack(context, builder, term, coefficients.dtype, pack) for term in terms]
        power = arguments[0]
        while len(sums) > 1:
            pairs = zip(sums[::2], sums[1::2], strict=False)
            joined = [builder.fadd(builder.fmul(high, power, flags=FUSED), low, flags=FUSED) for low, high in pairs]
            sums, power = joined + sums[2 * len(joined) :], builder.fmul(power, power)
        return sums[0]

    return pack(pack, coefficients), emit


def _integers(pack: Any, value: int) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(pack.dtype.bitwidth), pack.lanes), [value] * pack.lanes)


def _integer_magic(pack: Any, vector: Any) -> Any:
    """Adding this to a small whole number leaves the number in the low bits: AVX2 has no 64-bit conversion."""
    return ir.Constant(vector, [1.5 * 2.0 ** _MANTISSA_BITS[pack.dtype.bitwidth]] * pack.lanes)


@intrinsic
def power_of_two(typing_context: Any, pack: Any) -> Any:
    """2 ** pack, for whole exponents in the normal range."""

    def emit(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        width, vector = pack.dtype.bitwidth, arguments[0].type
        bias = _integers(pack, _EXPONENT_BIAS[width])
        whole = builder.bitcast(builder.fadd(arguments[0], _integer_magic(pack, vector)), bias.type)
        return builder.bitcast(builder.shl(builder.add(whole, bias), _integers(pack, _MANTISSA_BITS[width])), vector)

    return pack(pack), emit


@intrinsic
def split_exponent(typing_context: Any, pack: Any) -> Any:
    """(m, k) with pack = m · 2 ** k and m between √½ and √2, for positive normal numbers."""

    def emit(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        width, vector = pack.dtype.bitwidth, arguments[0].type
        shift, magic = _integers(pack, _MANTISSA_BITS[width]), _integer_magic(pack, vector)
        bits = builder.bitcast(arguments[0], shift.type)
        exponent = builder.ashr(builder.sub(bits, _integers(pack, _SQRT_HALF_BITS[width])), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), vector)
        as_float = builder.bitcast(builder.add(exponent, builder.bitcast(magic, shift.type)), vector)
        return context.make_tuple(builder, call.return_type, [mantissa, builder.fsub(as_float, magic)])

    return types.UniTuple(pack, 2)(pack), emit
