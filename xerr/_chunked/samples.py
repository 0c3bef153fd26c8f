"""Samples that carry more than their values. Plain arrays stand for those that do not."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da


@dataclass(frozen=True, eq=False)
class Samples:
    """Arrays with the axes (..., chain, time), all NumPy or all Dask.

    Beside `values`, they may have length 1 along any axis but, for the weights, time.
    """

    values: Any
    weights: Any = None
    is_log: bool = False
    slowest: Any = None  # the run's slowest decay time, in samples

    @classmethod
    def of(cls, array: Any) -> "Samples":
        return array if isinstance(array, cls) else cls(array)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def ndim(self) -> int:
        return self.values.ndim

    @property
    def is_lazy(self) -> bool:
        return isinstance(self.values, da.Array)

    def plain(self) -> Any:
        """The values alone if there is nothing else, so that nothing is dropped unnoticed."""
        return self.values if self.weights is None and self.slowest is None else self

    def map(self, function: Callable[[Any], Any]) -> "Samples":
        arrays = {name: getattr(self, name) for name in ("values", "weights", "slowest")}
        return replace(self, **{k: function(v) for k, v in arrays.items() if v is not None})

    def part(self, where: tuple[slice, ...]) -> "Samples":
        """Those in slices of the first axes."""

        def cut(array: Any) -> Any:
            pairs = zip(where, array.shape, strict=False)
            return array[tuple(own if size > 1 else slice(None) for own, size in pairs)]

        return self.map(cut)
