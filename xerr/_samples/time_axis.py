"""What the coordinate of the sampling dimension says about the order of the samples."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xerr._samples.decoding import index_of, unwritten


def has_hole(dataset: xr.Dataset, dim: Hashable) -> bool:
    """Whether the time steps skip somewhere. Times that repeat or turn back are refused."""
    index = index_of(dataset, dim)
    if dim in dataset.coords and index.dtype.kind in "iufmM":  # the last records may be unwritten
        is_written = ~index.isna()
        if index.dtype.kind in "iuf" and (fill := unwritten(dataset[dim].variable)):
            is_written &= abs(index - fill[0]) > fill[1]
        index = index[: len(index) - is_written[::-1].argmax()]
    if isinstance(index, pd.RangeIndex) or len(index) < 2:
        return False
    if isinstance(index, xr.CFTimeIndex):
        times = index.asi8
    elif isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        times = index.values.view(np.int64)
    elif index.dtype.kind in "iuf":
        times = index.to_numpy()
    else:
        return False  # labels have no order
    if (times[1:] < times[:-1]).all():
        times = times[::-1]
    rising = times[1:] > times[:-1]
    if not rising.all():
        i = int(rising.argmin()) + 1
        raise ValueError(
            f"The coordinate {dim!r} must increase, but {index[i]} at position {i} follows "
            f"{index[i - 1]}. After a restart, or files joined in the wrong order, say what "
            'happened: open_table takes restart="overwrite" if later rows replace earlier ones, '
            'and restart="continue" if the clock was reset. For other data, use '
            f".sortby({dim!r}) if only the order is wrong. If only the labels are, use "
            f".drop_vars({dim!r}), or in pandas .reset_index(drop=True)."
        )
    steps = np.diff(times)
    return bool(steps.max() > 1.5 * np.quantile(steps, 0.5, method="lower"))
