"""A statistic's linear part, sample by sample: a series whose mean has the same value and error.

It needs the means first, so chunked data are read twice.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from xerr._chunked.apply import Fields, apply
from xerr._chunked.arrays import SampleArrays, as_floats, elementwise
from xerr._chunked.reduction import Reduction
from xerr._chunked.second_read import read_again
from xerr._engine.report import Report
from xerr._engine.statistic import Statistic
from xerr._kernels.arrays import Floats
from xerr._kernels.reducing.grid import Grid
from xerr._kernels.reducing.summary import Summary
from xerr._methods.method import Method

_KNOWN = ("value", "level", "unit", "shift", "offset")


def linear_part(statistic: Statistic, arrays: SampleArrays, max_bins: int | None = 16) -> Any:
    """For arrays that the statistic has prepared."""
    if arrays.when_whole:
        arrays = arrays.when_whole(replace(arrays, when_whole=None))
    count = arrays.n_features or statistic.order
    forms = dict.fromkeys([*_KNOWN, *range(count)], ((), float))
    reduction = Reduction(Grid.dyadic(arrays.shape[-1], max_bins), statistic.order)
    found = apply(partial(_tangent, statistic), [arrays], reduction, forms)
    arrays, known = read_again(arrays, *(own[..., None, None] for own in found.values()))
    task = partial(_of_terms, arrays.features, len(arrays.inputs))
    return elementwise(
        np.add, weighed(arrays, task, known[1], *arrays.others, *known[2:]), known[0]
    )


def _tangent(statistic: Statistic, summary: Summary) -> Fields:
    evaluation = statistic.evaluate(Report(Method(), 0, 0.5, skipna=True), summary)
    pooled, (value, scale) = evaluation.pooled, evaluation.tangent()
    slopes = np.where(pooled.fluctuates, evaluation.slopes * scale, 0)
    offset = -(slopes * evaluation.means).sum(0)
    found = value, pooled.level, pooled.unit, pooled.shift, offset
    return dict(zip(_KNOWN, found, strict=True)) | dict(enumerate(slopes))


def _of_terms(features: Any, n_inputs: int, *arrays: Floats) -> Floats:
    inputs, (unit, shift, total, *slopes) = arrays[:n_inputs], arrays[n_inputs:]
    if features is None:
        deviation = inputs[0] / unit - shift
        terms = [deviation ** (k + 1) for k in range(len(slopes))]
    else:
        terms = features(*map(as_floats, inputs))
    return sum((slope * term for slope, term in zip(slopes, terms, strict=True)), total)


def weighed(arrays: SampleArrays, function: Any, level: Any, *known: Any) -> Any:
    """`function(x, *known)`, times each weight over their mean, which is exp(level)."""
    if arrays.weights is None:
        return elementwise(function, arrays.values, *known)
    task = partial(_weighed, function, arrays.is_log)
    return elementwise(task, arrays.values, arrays.weights, level, *known)


def _weighed(function: Any, is_log: bool, x: Any, weights: Any, level: Any, *known: Any) -> Any:
    # The cap is felt only where the sample is missing.
    share = np.exp(np.minimum(weights - level, 100)) if is_log else weights * np.exp(-level)
    return function(x, *known) * share
