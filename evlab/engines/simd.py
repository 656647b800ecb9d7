"""One vector instruction sequence for kernels whose inner loops are too short to vectorise."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from evlab.arrays import Floats

LANES = 8


def _raise_lanes(_typing: Any, target: Any, at: Any, source: Any, since: Any, cost: Any) -> Any:
    """`target[at + k] = max(target[at + k], source[since + k] - cost)` for each k below `LANES`.

    Positions count float64 elements of contiguous arrays, and are not checked.
    """
    vector = ir.VectorType(ir.DoubleType(), LANES)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def address(array: int) -> Any:
            data = context.make_array(signature.args[array])(context, builder, values[array]).data
            return builder.bitcast(builder.gep(data, [values[array + 1]]), vector.as_pointer())

        costs = ir.Constant(vector, ir.Undefined)
        for lane in range(LANES):
            costs = builder.insert_element(costs, values[4], ir.IntType(32)(lane))
        old = builder.load(address(0), align=8)
        new = builder.fsub(builder.load(address(2), align=8), costs)
        builder.store(builder.select(builder.fcmp_ordered(">", new, old), new, old), address(0), 8)

    return types.void(target, types.intp, source, types.intp, types.float64), emit


raise_lanes: Callable[[Floats, int, Floats, int, float], None] = intrinsic(_raise_lanes)  # type: ignore[assignment]
