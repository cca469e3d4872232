"""Packs: 128 bytes of numbers (32 float32 or 16 float64) that Numba treats as one value.

Arithmetic on a pack is SIMD by construction, so no kernel depends on an auto-vectoriser. LLVM splits a pack into the
machine's registers (four with AVX2), and those independent chains hide each other's latency. Each lane is one unit.

In a kernel, `packs(array)` views a C-ordered array whose last axis is the lanes: `view[i, j]` loads a pack, and
assigning a pack or a number stores one. Packs take + − * / with packs and numbers; < and > give masks for `where`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from sega.numerics.compiler import intrinsic

Pack = Any  # these exist only inside compiled code
PackView = Any

PACK_BYTES = 128
FUSED = ("contract",)


def lanes(dtype: Any) -> int:
    return PACK_BYTES // np.dtype(dtype).itemsize


def scratch(dtype: Any, *shape: int) -> Any:
    """Zeroed room for an array of packs, aligned so that no load straddles a cache line."""
    size = math.prod(shape) * PACK_BYTES
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(*shape, lanes(dtype))


class PackType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.lanes = 8 * PACK_BYTES // dtype.bitwidth
        super().__init__(f"Pack({dtype})")


class MaskType(types.Type):
    def __init__(self, pack: PackType) -> None:
        self.pack = pack
        super().__init__(f"Mask({pack.dtype})")


class ViewType(types.Type):
    def __init__(self, pack: PackType, ndim: int) -> None:
        self.pack = pack
        self.ndim = ndim
        super().__init__(f"PackView({pack.dtype}, {ndim})")


@register_model(PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: PackType) -> None:
        super().__init__(manager, pack, ir.VectorType(manager.lookup(pack.dtype).get_value_type(), pack.lanes))


@register_model(MaskType)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, mask: MaskType) -> None:
        super().__init__(manager, mask, ir.VectorType(ir.IntType(1), mask.pack.lanes))


@register_model(ViewType)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, view: ViewType) -> None:
        members = [("data", types.CPointer(view.pack.dtype)), ("shape", types.UniTuple(types.intp, view.ndim + 1))]
        super().__init__(manager, view, members)


def as_pack(context: Any, builder: Any, value: Any, given: Any, pack: PackType) -> Any:
    """Emit `value` as a pack, repeating a number in every lane."""
    if given == pack:
        return value
    empty = ir.Constant(context.get_value_type(pack), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, pack.dtype), ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), pack.lanes), None))


def common_pack(*operands: Any) -> PackType | None:
    """The one pack type among operands that are otherwise plain numbers."""
    found = {operand for operand in operands if not isinstance(operand, types.Number)}
    pack = found.pop() if len(found) == 1 else None
    return pack if isinstance(pack, PackType) else None


@intrinsic
def packs(typing_context: Any, array: Any) -> Any:
    if array.layout != "C":
        return None
    view_type = ViewType(PackType(array.dtype), array.ndim - 1)

    def emit(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        source = context.make_array(array)(context, builder, arguments[0])
        view = cgutils.create_struct_proxy(view_type)(context, builder)
        view.data, view.shape = source.data, source.shape
        return view._getvalue()

    return view_type(array), emit


def _declare(function: Any, answer: Callable[..., Any]) -> None:
    """Tell Numba's type inference what `function` returns; `answer` gives None for types that are not ours."""

    def generic(self: Any, arguments: Any, keywords: Any) -> Any:
        plain = [types.unliteral(argument) for argument in arguments]
        result = answer(*plain)
        return None if result is None else signature(result, *plain)

    infer_global(function)(type("PackTemplate", (AbstractTemplate,), {"generic": generic}))


def _binary(function: Any, emit: Callable[[Any, Any, Any], Any], gives_mask: bool = False) -> None:
    def answer(left: Any, right: Any) -> Any:
        pack = common_pack(left, right)
        return MaskType(pack) if pack and gives_mask else pack

    def lower(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        pack = call.return_type.pack if gives_mask else call.return_type
        return emit(
            builder, *(as_pack(context, builder, *pair, pack) for pair in zip(arguments, call.args, strict=True))
        )

    _declare(function, answer)
    for operands in ((PackType, PackType), (PackType, types.Number), (types.Number, PackType)):
        lower_builtin(function, *operands)(lower)


for _function in (operator.add, operator.iadd):
    _binary(_function, lambda builder, left, right: builder.fadd(left, right, flags=FUSED))
for _function in (operator.sub, operator.isub):
    _binary(_function, lambda builder, left, right: builder.fsub(left, right, flags=FUSED))
for _function in (operator.mul, operator.imul):
    _binary(_function, lambda builder, left, right: builder.fmul(left, right, flags=FUSED))
for _function in (operator.truediv, operator.itruediv):
    _binary(_function, lambda builder, left, right: builder.fdiv(left, right))
_binary(operator.lt, lambda builder, left, right: builder.fcmp_ordered("<", left, right), gives_mask=True)
_binary(operator.gt, lambda builder, left, right: builder.fcmp_ordered(">", left, right), gives_mask=True)

_declare(operator.neg, common_pack)
_declare(operator.getitem, lambda view, index: view.pack if isinstance(view, ViewType) else None)
_declare(operator.setitem, lambda view, index, value: types.none if isinstance(view, ViewType) else None)


@lower_builtin(operator.neg, PackType)
def _negate(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    return builder.fneg(arguments[0], flags=FUSED)


def _address(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    view_type, index_type = call.args[:2]
    view = cgutils.create_struct_proxy(view_type)(context, builder, value=arguments[0])
    indices = [(arguments[1], index_type)]
    if isinstance(index_type, types.BaseTuple):
        indices = list(zip(cgutils.unpack_tuple(builder, arguments[1]), call.args[1], strict=True))
    offset = context.get_constant(types.intp, 0)
    for (index, given), extent in zip(indices, cgutils.unpack_tuple(builder, view.shape)[:-1], strict=True):
        offset = builder.add(builder.mul(offset, extent), context.cast(builder, index, given, types.intp))
    return builder.gep(builder.bitcast(view.data, context.get_value_type(view_type.pack).as_pointer()), [offset])


@lower_builtin(operator.getitem, ViewType, types.Any)
def _load(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, call, arguments), align=4)


@lower_builtin(operator.setitem, ViewType, types.Any, types.Any)
def _store(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    value = as_pack(context, builder, arguments[2], call.args[2], call.args[0].pack)
    builder.store(value, _address(context, builder, call, arguments), align=4)
    return context.get_dummy_value()
