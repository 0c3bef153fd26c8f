"""The array types that the kernels pass around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def read_only(values: NDArray[Any]) -> Floats:
    """One type for any input, so that a kernel is compiled once. It copies only if it must."""
    view = np.ascontiguousarray(values, np.float64).view()
    view.flags.writeable = False
    return view
