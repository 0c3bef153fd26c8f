"""The inner loop of a bootstrap of many series, written in LLVM's own terms.

Numba would keep the running totals in memory. Here they stay in vector registers, which is three
times as fast.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16  # series that are summed together


@intrinsic
def _add_pairs(_: Any, *types: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [builder.extract_value(arguments[0], i) for i in range(len(types))]
        table, places, totals = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(types[:3], values[:3], strict=True)
        )
        first, stop, sign = values[3:]
        vector, index = ir.VectorType(ir.DoubleType(), LANES), first.type
        table, totals = (builder.bitcast(own, vector.as_pointer()) for own in (table, totals))
        signs = vector(None)
        for lane in range(LANES):
            signs = builder.insert_element(signs, sign, index(lane))

        def row(i: Any) -> Any:
            place = builder.zext(builder.load(builder.gep(places, [i])), index)
            return builder.load(builder.gep(table, [place]), align=8)

        total = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range_slice(builder, first, stop, index(2)) as (i, _):
            other = builder.fmul(signs, row(builder.add(i, index(1))), flags=["contract"])
            pair = builder.fadd(row(i), other, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), pair), total)
        builder.store(builder.load(total), totals, align=8)

    return numba.void(numba.types.StarArgTuple(types)), generate


def _in_python(table: Any, places: Any, totals: Any, first: int, stop: int, sign: float) -> None:
    """Set `totals` to Σ (table[a] + sign · table[b]), over the pairs in `places[first:stop]`."""
    totals[:] = (table[places[first:stop:2]] + sign * table[places[first + 1 : stop : 2]]).sum(0)


add_pairs = _in_python if numba.config.DISABLE_JIT else _add_pairs
