"""The covariance matrix of estimates."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr
from scipy.special import chdtri

from xerr._chunked.apply import Fields
from xerr._engine.attributes import check_free, described, of_product
from xerr._engine.of_means.joint_estimates import Joint, JointEstimates
from xerr._engine.public import analysis
from xerr._engine.report import Report
from xerr._engine.result import Found, Output, result_of
from xerr._engine.run import report_for
from xerr._kernels.linear.covariance import calibrated_root
from xerr._kernels.linear.errors import add_up, scatter
from xerr._messages import listed
from xerr._methods.gamma import Gamma
from xerr._options.options import (
    Dims,
    Options,
    Shared,
)
from xerr._samples.prepare import Data, Source, prepare
from xerr._statistics.moments import Mean


@analysis
def covariance(
    obj: Data, dim: Dims = "time", *, over: Hashable, **options: Unpack[Shared]
) -> xr.Dataset:
    """The covariance matrix of the means or of `of_means`, allowing for autocorrelation.

    The matrix is calibrated as a whole, so that the error of a linear combination is right too.
    Its diagonal agrees with the estimators' squared errors within their noise. For the
    covariance of two *series*, use `cov`.

    Parameters
    ----------
    over : str
        The dimension along which the estimates lie. Variables without it are left out, and each
        label of the other dimensions gets its own matrix. "variable" takes the variables of a
        Dataset, unless a dimension has that name.

    Returns
    -------
    Dataset or DataTree
        For each variable ``m``, the symmetric, positive semi-definite matrix ``m`` along `over`
        and ``<over>_2``; with ``over="variable"``, the one matrix ``covariance``. ``m_error``,
        ``m_low`` and ``m_high`` give the uncertainty of each element, and ``m_tau``, ``m_n``,
        ``m_n_eff`` and ``m_flags`` are those of the worse of its two estimates. The result is lazy
        if `obj` is chunked.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> a, b = np.random.default_rng(0).normal(size=(2, 10_000))
    >>> ds = xr.Dataset({"a": ("time", 100 * a), "sum": ("time", 100 * (a + b))})
    >>> xerr.covariance(ds, over="variable").covariance.values.round()
    array([[1., 1.],
           [1., 2.]])
    """
    source, checked, mean = Source(obj, dim), Options.of(options), Mean()
    samples = prepare(source, checked, share=True)
    if over == "variable" and over not in samples.sizes and checked.of_means is None:
        # The variables broadcast against each other.
        samples = prepare(source, replace(checked, pointwise=tuple(samples.sizes)), share=True)
    series = mean.series(samples)
    report = report_for(series, mean, Gamma())
    groups, twin = JointEstimates(series, mean, report), f"{over}_2"
    rest = groups.rest
    coords: dict[str, Any] = {}
    if over in groups.sizes:
        along, size = [over], groups.sizes[over]
        matrices = {name: [name] for name, dims in groups.dims.items() if over in dims}
        if over in rest.coords:
            coords[twin] = twin, _plain(rest[over].values), rest[over].attrs
    elif over == "variable":
        along, size, matrices = [], len(groups.dims), {"covariance": list(groups.dims)}
        names = np.array(list(map(str, groups.dims)), object)
        coords = {"variable": names, twin: names}
    else:
        raise ValueError(
            f"over={over!r} is not a dimension of the estimates. "
            f"Choose from {listed([*groups.sizes, 'variable'])}."
        )
    check_free(rest.assign(dict.fromkeys(groups.sizes.keys() & {twin}, 0)), [twin])

    outputs = {}
    for name, own in matrices.items():
        arrays = groups.apply(partial(_matrix, report), own, along, report.forms((size, size)))
        dims = (*groups.others(own, along), over, twin)
        fields = {suffix: xr.Variable(dims, values) for suffix, values in arrays.items()}
        attrs = groups.attrs[name] if along else {}
        units = of_product(attrs.get("units"), attrs.get("units"))
        outputs[name] = Output(fields, described(name, attrs, "covariance", units) if along else {})
    found, samples = (
        Found(outputs, rest, series.discarded),
        samples.with_options(pointwise=checked.pointwise),
    )
    return result_of(found, samples, None, coords, over=over, statistic="mean")


def _plain(labels: Any) -> Any:
    """A stacked dimension's labels are tuples, which no file takes."""
    is_stacked = labels.size and isinstance(labels[0], tuple)
    return np.arange(labels.size) if is_stacked else labels


def _matrix(report: Report, group: Joint) -> Fields:
    shape, linear = group.slopes.shape[:2], group.linear
    each = {k: np.broadcast_to(v, group.found.n.shape) for k, v in report(group.found).items()}
    each = {name: values.reshape(shape) for name, values in each.items()}
    slopes = np.where((each["error"] > 0)[..., None], group.slopes, 0)
    root = calibrated_root(linear, slopes) * group.found.unit.reshape(*shape, 1)
    root = np.where(np.isnan(each["error"])[..., None], np.nan, np.nan_to_num(root))
    matrix = root @ root.swapaxes(1, 2)
    matrix = (matrix + matrix.swapaxes(1, 2)) / 2

    def pairs(worse: np.ufunc, values: Any) -> Any:
        return worse(values[:, :, None], values[:, None])

    # An element is the difference of two independent variances: those of the sum and of the
    # difference of its estimates. The arms of their χ² intervals add in quadrature.
    dof = add_up(linear.parts(slopes), slopes[..., 0].size, scatter)[0].dof
    dof = pairs(np.fmin, np.fmin(dof, 1e9).reshape(shape))
    product = pairs(np.multiply, np.linalg.norm(root, axis=-1))
    plus, minus = (product + matrix) / 2, (product - matrix) / 2
    down, up = (dof / chdtri(dof, (1 + side * report.level) / 2) - 1 for side in (-1, 1))
    return {
        "": matrix,
        "error": np.hypot(product, matrix) / np.sqrt(dof),
        "low": matrix - np.hypot(plus * down, minus * up),
        "high": matrix + np.hypot(plus * up, minus * down),
        "tau": pairs(np.fmax, each["tau"]),
        "n": pairs(np.fmin, each["n"]),
        "n_eff": pairs(np.fmin, each["n_eff"] * group.efficiency),
        "flags": pairs(np.bitwise_or, each["flags"]),
    }
