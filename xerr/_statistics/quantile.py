"""Quantiles with error bars."""

from collections.abc import Hashable
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xerr._engine.public import Data, analysis
from xerr._engine.result import assemble
from xerr._engine.run import fields_of_quantiles, recorded
from xerr._methods.choice import MethodOptions, chosen, with_method


@analysis
@with_method
def quantile(
    obj: Data, q: ArrayLike, dim: Hashable = "time", **options: Unpack[MethodOptions]
) -> xr.Dataset:
    """Quantiles of each series, equal to NumPy's, without a whole long series in memory.

    The error is that of the share of samples below the quantile, taken back to the values. With
    weights, a quantile is NumPy's ``method="inverted_cdf"``. Chunked series of more than 65,536
    samples are read four times.

    Parameters
    ----------
    q : float or sequence of float
        The probabilities, from 0 to 1.
    of_means : callable, optional
        A function of the quantiles, such as the difference of two.

    Returns
    -------
    Dataset or DataTree
        What an estimator gives, along ``quantile``. As in xarray, that is a scalar coordinate for
        a scalar `q`.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> x = xr.DataArray(np.random.default_rng(0).random(40_000), dims="time", name="x")
    >>> result = xerr.quantile(x, [0.1, 0.8], rng=1)
    >>> print(result.x.values.round(1), result.x_error.values[1].round(3))
    [0.1 0.8] 0.002
    """
    method, shared = chosen(options)
    given = np.asarray(q)
    is_real = given.dtype.kind in "iuf" and given.ndim < 2 and given.size
    if not is_real or not ((given >= 0) & (given <= 1)).all():
        raise ValueError(f"q must be one or more probabilities, from 0 to 1; got {q!r}.")
    rest, outputs = fields_of_quantiles(obj, dim, given.astype(float), method, shared)
    settings = {"method": method.name, **method.settings(), **recorded(dim, "quantile", shared)}
    return assemble(rest, outputs, settings)
