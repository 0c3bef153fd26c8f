"""A 256-bit integer vector type for Numba.

The width is part of the algorithm, not of the machine: LLVM maps a vector to one AVX2 register,
two SSE or NEON registers, or plain integers, and the bits that come out are the same.

Vectors take ``& | ^ + << >>`` with a vector or an integer on the right, and ``~``. Nothing here
checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_jitable,
    register_model,
    type_callable,
)

WIDTH = 256
LANES = WIDTH // 32

# For helpers of kernels. Inlining keeps vectors in registers; they allocate nothing, so they
# need no reference counts.
inline = register_jitable(forceinline=True, _nrt=False, error_model="numpy")


class Vector(types.Type):
    """Unsigned lanes of `bits` bits each."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(name=f"xerr.Vector{WIDTH // bits}x{bits}")


def _llvm_type(vector: Vector) -> Any:
    return ir.VectorType(ir.IntType(vector.bits), WIDTH // vector.bits)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, _llvm_type(vector))


def _broadcast(context: Any, builder: Any, value: Any, kind: Any, vector: Vector) -> Any:
    llvm_type = _llvm_type(vector)
    lane = context.cast(builder, value, kind, types.Integer(f"uint{vector.bits}"))
    first = builder.insert_element(llvm_type(None), lane, ir.IntType(32)(0))
    return builder.shuffle_vector(
        first, first, ir.VectorType(ir.IntType(32), llvm_type.count)(None)
    )


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    @type_callable(function)
    def result_type(context: Any) -> Any:
        def typer(left: Any, right: Any) -> Any:
            fits = isinstance(left, Vector) and (right == left or isinstance(right, types.Integer))
            return left if fits else None

        return typer

    @lower_builtin(function, Vector, Vector)
    @lower_builtin(function, Vector, types.Integer)
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (left, right), (vector, kind) = args, signature.args
        if kind != vector:
            right = _broadcast(context, builder, right, kind, vector)
        return getattr(builder, instruction)(left, right)


for _instruction, _functions in {
    "and_": (operator.and_, operator.iand),
    "or_": (operator.or_, operator.ior),
    "xor": (operator.xor, operator.ixor),
    "add": (operator.add, operator.iadd),
    "shl": (operator.lshift,),
    "lshr": (operator.rshift,),
}.items():
    for _function in _functions:
        _define_operator(_function, _instruction)


@type_callable(operator.invert)
def _invert_type(context: Any) -> Any:
    return lambda value: value if isinstance(value, Vector) else None


@lower_builtin(operator.invert, Vector)
def _invert(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.not_(args[0])


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), ir.IntType(8).as_pointer())


def _call(builder: Any, name: str, result: Any, value: Any) -> Any:
    is_vector = isinstance(value.type, ir.VectorType)
    suffix = f"v{value.type.count}{value.type.element}" if is_vector else str(value.type)
    kind = ir.FunctionType(result, [value.type])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
    return builder.call(function, [value])


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector that starts at an element of a contiguous array."""
    vector = Vector(array.dtype.bitwidth)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args)
        return builder.load(builder.bitcast(address, _llvm_type(vector).as_pointer()), align=1)

    return vector(array, types.intp), lower


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector's bits from an element of a contiguous array onwards."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args)
        builder.store(args[2], builder.bitcast(address, args[2].type.as_pointer()), align=1)

    return types.void(array, types.intp, vector), lower


@intrinsic
def as_words(typing: Any, vector: Any) -> Any:
    """The same bits, as 32-bit lanes."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], _llvm_type(Vector(32)))

    return Vector(32)(vector), lower


@intrinsic
def first_lanes(typing: Any, count: Any) -> Any:
    """32-bit lanes, of which the first `count` are all ones and the rest zero."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = _llvm_type(Vector(32))
        limit = _broadcast(context, builder, args[0], types.intp, Vector(32))
        return builder.sext(builder.icmp_signed("<", words(list(range(LANES))), limit), words)

    return Vector(32)(types.intp), lower


@intrinsic
def any_bit(typing: Any, vector: Any) -> Any:
    """Whether any bit is set."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(args[0], whole), whole(0))

    return types.boolean(vector), lower


@intrinsic
def popcount(typing: Any, vector: Any) -> Any:
    """The number of set bits in each lane, or in a 64-bit integer."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, "ctpop", args[0].type, args[0])

    return (vector if isinstance(vector, Vector) else types.int64)(vector), lower


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes, which must fit in one lane."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lane = _call(builder, "vector.reduce.add", args[0].type.element, args[0])
        return builder.zext(lane, ir.IntType(64))

    return types.int64(vector), lower
