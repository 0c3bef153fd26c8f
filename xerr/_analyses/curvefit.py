"""A least-squares fit to means."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import xarray as xr

from xerr._analyses.fitting import parameters
from xerr._analyses.fitting.task import QUALITY, Task
from xerr._analyses.methods import MethodOptions, chosen, with_method
from xerr._chunked.apply import Fields
from xerr._core import sharing
from xerr._core.containers import Data, ReliabilityWarning, analysis
from xerr._core.estimate import prepare, recorded
from xerr._core.frozen import frozen
from xerr._core.inputs import Inputs, listed
from xerr._core.of_means.groups import Groups
from xerr._core.results import assemble
from xerr._core.stored import without_units
from xerr._core.warn import warn

Coords = Hashable | xr.DataArray | Sequence[Hashable | xr.DataArray]

_LONG_NAMES = {
    "chi2": "weighted sum of the squared residuals",
    "dof": "degrees of freedom",
    "p_value": "probability of so large a chi2, if the model is right",
    "shrinkage": "share of its diagonal in the covariance that weighs the fit",
}


@analysis
@with_method
def curvefit(
    obj: Data,
    coords: Coords,
    func: Callable[..., Any],
    dim: Hashable = "time",
    *,
    p0: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    correlated: bool = False,
    **options: Unpack[MethodOptions],
) -> xr.Dataset:
    """A least-squares fit to the means of one variable, or to the one output of `of_means`.

    The errors allow for correlations in time and between the points, whatever the weights. Points
    that are NaN or have no error are left out, with the flag ``gaps``. A fit that fails is NaN,
    with the flag ``nonfinite``.

    Parameters
    ----------
    coords : str, DataArray or a sequence of them
        The abscissa. Each label of the dimensions that it lacks is fitted on its own.
    func : callable
        ``func(x, *parameters)`` on NumPy arrays. For several `coords`, x has a row for each.
    p0 : dict, optional
        First guesses by name: numbers, or DataArrays along the other dimensions. By default the
        defaults of `func`, or else 1 or a point within the bounds.
    bounds : dict, optional
        Pairs (low, high) by name, likewise. They cut the intervals, but do not lessen the errors.
    correlated : bool, default False
        Weigh by the inverse covariance, and not by the errors alone. With fewer than about two
        effective samples to a point, that matrix is regularised: ``shrinkage`` is then above
        zero, and the parameters are flagged ``too_short``.

    Returns
    -------
    Dataset or DataTree
        What an estimator gives, for each parameter; ``chi2`` and its ``dof``; and ``p_value``,
        which holds for uncorrelated weights too. It is lazy if `obj` is chunked.

    Examples
    --------
    >>> import numpy as np, xarray as xr, xerr
    >>> t = np.arange(8)
    >>> samples = np.exp(-0.3 * t) + np.random.default_rng(0).normal(0, 0.1, (5000, 8))
    >>> c = xr.DataArray(samples, {"t": t}, ("time", "t"))
    >>> fit = xerr.curvefit(c, "t", lambda t, a, m: a * np.exp(-m * t), rng=1)
    >>> print(f"{fit.m:.2f} +- {fit.m_error:.4f}, {fit.dof:d} dof")
    0.30 +- 0.0007, 6 dof
    """
    fit = Fit(obj, coords, func, dim, p0, bounds, correlated, options)
    found, method = fit.fields(), fit.task.report.method
    outputs: dict[Hashable, Any] = {}
    runs = [dim for dim in fit.groups.inputs.independent if dim in fit.others]
    for i, name in enumerate(fit.names):
        fields = {
            suffix: xr.Variable(
                (*fit.others, "replicate")[: v.ndim - 1], np.take(v, i, len(fit.others))
            )
            for suffix, v in found.items()
            if isinstance(suffix, str)
        }
        if method.keeps_covariance and runs:
            fields["replicates"] = sharing.kept_apart(fields["replicates"], runs)
        outputs[name] = fields, {}
    for name in (name for name in QUALITY if correlated or name != "shrinkage"):
        own = xr.Variable(fit.others, found["fit", name])
        outputs[name] = {"": own}, {"long_name": _LONG_NAMES[name]}

    if not fit.groups.inputs.chunked and (count := np.count_nonzero(found["fit", "shrinkage"] > 0)):
        warn(
            f"There are too few samples for the covariance of {fit.task.x.shape[-1]} points, so it "
            f"was regularised in {count} of {found['fit', 'dof'].size} fits: see 'shrinkage'.",
            ReliabilityWarning,
        )
    rest = fit.groups.rest.drop_dims(fit.along, errors="ignore")
    settings = {"method": method.name, **method.settings(), **recorded(dim, "mean", fit.shared)}
    settings |= {"func": func, "correlated": bool(correlated)}
    return assemble(rest.drop_vars(outputs.keys() & rest.data_vars), outputs, settings)


class Fit:
    """The arguments of `curvefit`, checked without reading the samples."""

    def __init__(
        self,
        obj: Data,
        coords: Coords,
        func: Callable[..., Any],
        dim: Hashable,
        p0: Mapping[str, Any] | None,
        bounds: Mapping[str, Any] | None,
        correlated: bool,
        options: Mapping[str, Any],
    ) -> None:
        for argument, given in ("p0", p0), ("bounds", bounds):
            if not isinstance(given, Mapping | None):
                raise TypeError(
                    f"{argument} must be a dict by the parameters' names; got {given!r}."
                )
        self.names = parameters.defaults(func, p0 or {})
        if taken := [name for name in self.names if name in QUALITY]:
            raise ValueError(f"The result needs the name {listed(taken)}. Rename that parameter.")
        method, self.shared = chosen(options)
        inputs = Inputs(obj, dim, self.shared)
        report = prepare(inputs, "mean", method, self.shared)
        self.groups = groups = Groups(inputs, report)
        if len(groups.dims) != 1:
            raise ValueError(
                f"A fit takes one variable, or one output of of_means; got {listed(groups.dims)}."
            )
        ((self.name, dims),) = groups.dims.items()
        several = coords if isinstance(coords, list | tuple) else [coords]
        self.abscissas = [self._abscissa(own, dims) for own in several]
        self.along = tuple(d for d in dims if any(d in own.dims for own in self.abscissas))
        self.others = groups.others([self.name], self.along)
        shape, sizes = ({d: groups.sizes[d] for d in own} for own in (self.along, self.others))
        x = np.array([own.variable.set_dims(shape).values.ravel() for own in self.abscissas])
        if not self.along or x.shape[-1] < len(self.names):
            raise ValueError(
                f"A fit of {len(self.names)} parameters needs as many points along coords, but "
                f"they span {shape}."
            )
        self.guesses = parameters.guesses(self.names, p0 or {}, bounds or {}, groups.rest, sizes)
        func = frozen(func) if inputs.chunked else func
        self.task = Task(
            func, x[0] if len(x) == 1 else x, len(self.names), bool(correlated), report
        )
        self._try_out(self.guesses[0].values.reshape(-1, len(self.names)))

    def _abscissa(self, given: Hashable | xr.DataArray, dims: tuple[Hashable, ...]) -> xr.DataArray:
        rest, sizes = self.groups.rest, self.groups.sizes
        if isinstance(given, xr.DataArray):
            own = given.sel(
                {d: rest[d] for d in given.dims if d in given.xindexes and d in rest.xindexes}
            )
        elif isinstance(given, Hashable) and given in rest.variables:
            own = rest[given]
        elif isinstance(given, Hashable) and given in dims:
            own = xr.DataArray(np.arange(sizes[given]), dims=[given], name=given)
        else:
            choices = dict.fromkeys([*dims, *rest.variables])
            raise ValueError(
                f"coords={given!r} is no coordinate of the means. Choose from {listed(choices)}."
            )
        if any(dim not in dims or sizes[dim] != size for dim, size in own.sizes.items()):
            raise ValueError(
                f"coords has the sizes {dict(own.sizes)}, but {self.name!r} has "
                f"{ {dim: sizes[dim] for dim in dims} }."
            )
        plain, _ = without_units(own.variable)
        return own.copy(data=plain.values).assign_attrs(plain.attrs)

    @np.errstate(all="ignore")
    def _try_out(self, starts: Any) -> None:
        """A mistake in the model must not pass for a fit that has failed."""
        x = self.task.x
        for values in (np.asarray(self.task.func(x.copy(), *start)) for start in starts[:1]):
            if values.dtype.kind not in "biuf" or values.shape not in ((), (1,), x.shape[-1:]):
                raise ValueError(
                    f"func must return a real number for each of the {x.shape[-1]} points; got "
                    f"{values.dtype} of the shape {values.shape}."
                )

    def fields(self, shown: Any = None) -> Fields:
        """With the axes of `others` first."""
        task = replace(self.task, shown=shown)
        return self.groups.apply(task, [self.name], self.along, task.forms(), self.guesses)
