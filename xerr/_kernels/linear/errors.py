"""The one notion of error: an estimate's linear parts are independent, so their variances add."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from xerr._kernels.arrays import Floats
from xerr._kernels.linear.allowances import allowed
from xerr._kernels.series import Series


class Error(NamedTuple):
    """The errors of many estimates. Each field is an array, or one value for all."""

    error: Any
    dof: Any  # how well its square is known, as the degrees of freedom of a χ²
    block_length: Any = np.nan
    too_short: Any = False
    skewness: Any = 0.0  # of the linear part's mean
    block_skewness: Any = 0.0  # the same as a bootstrap's blocks show it, which is too little
    is_patchy: Any = False  # its series were measured at different times
    # See `Allowed`.
    is_binding: Any = False
    crowding: Any = 1.0
    # What a method concludes, as offsets from the estimate.
    ends: Any = np.nan
    bias: Any = np.nan
    correction: Any = 0.0  # is added to the estimate
    shifts: Any = np.nan  # the sampling distribution
    is_wild: Any = False  # a few replicates lie very far out


def scatter(series: Series) -> Error:
    """The fitted error, with the degrees of freedom of its scatter rather than of an interval."""
    return Error(series.error, series.fit.sharp_dof)


def add_up(
    parts: Iterable[Series],
    size: int,
    measure: Callable[[Series], Error],
    test: Callable[[Series], Floats] | None = None,
) -> tuple[Error, Floats]:
    """The errors of `size` estimates, and the p-values of `test` for the worst part of each."""
    nothing = np.zeros(0, int)
    places, errors, tests = [[nothing] * 3], [[nothing] * len(Error._fields)], []
    for series in parts:
        own = measure(series)
        more = allowed(series, own.error, own.dof, measure)
        own = own._replace(**more._asdict() | {"too_short": own.too_short | more.too_short})
        places.append(list(np.broadcast_arrays(series.rows, series.source, series.share)))
        errors.append(list(np.broadcast_arrays(*own)))
        tests += [test(series)] if test else []
    rows, source, share = map(np.concatenate, zip(*places, strict=True))
    part = Error(*map(np.concatenate, zip(*errors, strict=True)))

    def total(values: Any) -> Floats:
        return np.bincount(rows, values, size).astype(float)

    variance = total(share * part.error**2)
    weight = np.where(variance[rows] > 0, share * part.error**2 / variance[rows], 1)
    # Satterthwaite's rule. Parts of one source rest on the same samples: their noises add in full.
    _, first, term = np.unique(rows + size * source, return_index=True, return_inverse=True)
    noise = np.bincount(term, np.where(weight > 0, weight / np.sqrt(part.dof), 0))
    longest, worst = np.full(size, np.nan), np.ones((size, 2))
    np.fmax.at(longest, rows, part.block_length)
    if tests:  # rounding can leave a part in a source that the estimate does not depend on
        real = weight > 1e-9
        np.fmin.at(worst, rows[real], np.vstack(tests)[real])
        worst *= np.maximum(total(real), 1)[:, None]
    found = Error(
        error=np.sqrt(variance),
        dof=1 / np.bincount(rows[first], noise**2, size),
        block_length=longest,
        too_short=total(weight * part.too_short) > 0.1,
        skewness=total(weight**1.5 * part.skewness),
        block_skewness=total(weight**1.5 * part.block_skewness),
        is_binding=total(weight * part.is_binding) > 1e-9,
        crowding=1 - total(weight * (1 - part.crowding)),
        is_patchy=total(weight * (share < 0.9)) > 0.5,
    )
    return found, worst
