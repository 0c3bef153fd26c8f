"""The arguments that many functions share: declared, checked and documented here alone.

A function takes them as `**options: Unpack[Options]`, which editors spell out. `with_shared`
does so for `help()`, and hands the function every one of them, checked.
"""

import inspect
from collections.abc import Callable, Hashable, Sequence
from functools import wraps
from typing import Annotated, Any, Literal, TypedDict, TypeVar, cast, get_args, get_type_hints

import xarray as xr

from xerr._options import checks

F = TypeVar("F", bound=Callable[..., Any])
Statistic = str | Callable[..., Any]


class Derived(TypedDict, total=False):
    # Each has its type, its default and its check.
    of_means: Annotated[Callable[[Any], Any] | None, None, checks.of_means]
    independent: Annotated[Hashable | Sequence[Hashable], (), checks.dims]
    pointwise: Annotated[Hashable | Sequence[Hashable], (), checks.dims]


class Weights(TypedDict, total=False):
    weights: Annotated[Hashable | xr.DataArray | None, None, checks.weights]
    log_weights: Annotated[Hashable | xr.DataArray | None, None, checks.weights]


class Discard(TypedDict, total=False):
    discard: Annotated[int | float | str | xr.DataArray | xr.Dataset | None, None, checks.discard]


class Slowest(TypedDict, total=False):
    tau_exp: Annotated[float | Hashable | xr.DataArray | None, None, checks.tau_exp]


class Chains(TypedDict, total=False):
    chain_dim: Annotated[Hashable | None, None, checks.as_given]


class Gaps(TypedDict, total=False):
    skipna: Annotated[bool, True, bool]


class Binning(TypedDict, total=False):
    max_bins: Annotated[int | Literal["auto"] | None, "auto", checks.max_bins]


class Level(TypedDict, total=False):
    confidence_level: Annotated[float, 0.6827, checks.confidence_level]


class Options(Derived, Weights, Discard, Slowest, Chains, Gaps, Level, Binning):
    """What every estimator takes."""


_DOCS = """\
obj : DataArray, Dataset, DataTree, array, Series or DataFrame
    The samples, in memory or chunked in any way. A tree is mapped over the nodes that have `dim`.
    The rows of a DataFrame are its samples.
dim : str or int, default "time"
    The sampling dimension, or the axis of an array.
statistic : str or callable, default "mean"
    "mean", "median", "var", "std" (both with ddof=0), "kurtosis" (central μ₄/μ₂²), "binder"
    (1 − ⟨x⁴⟩/3⟨x²⟩²), or a function ``f(samples, axis)`` such as `scipy.stats.skew`. A function
    needs one whole series in memory at a time.
n_resamples : int, default 1000
    The number of replicates.
interval : str, default "calibrated"
    "calibrated" takes its shape from the replicates and corrects their scale, so that it covers
    as often as it claims on short series. "percentile", "basic", "normal" and "bca" are the
    textbook intervals, and leave the replicates and their standard deviation as they are.
rng : int, numpy.random.Generator or None
    The seed. It is recorded in the attribute ``seed``, and gives the same numbers for any
    chunking and scheduler.
keep_replicates : bool, default False
    Add ``m_replicates``, the sampling distribution: its spread is the error, and its covariance
    that of the estimates. All series share one resampling, except along `independent` and
    `pointwise`.
of_means : callable, optional
    A function of the time averages, in place of `statistic`. It gets `obj` with `dim` averaged
    out and a ``replicate`` dimension, which it must keep, and returns a DataArray, a dict or a
    Dataset. For lazy data it is first called on made-up numbers, to learn the result's shape.
independent : str or sequence of str, optional
    With `of_means` or `keep_replicates`: the dimensions that hold independent simulations.
    Each has its own length, τ and blocks, and their variances add.
pointwise : str or sequence of str, optional
    The dimensions along which `of_means` treats each label on its own, as a ratio on a map does.
    They are computed chunk by chunk, and may have any size.
weights : str or DataArray, optional
    Every average becomes Σwx/Σw. A variable that is named here is not itself analysed. A weight
    of 0 is a sample, and NaN a missing one. A negative one is an error, or a flag if it is lazy.
log_weights : str or DataArray, optional
    The natural logarithms of the weights, in their place. They may span thousands.
discard : int, float, DataArray or "auto", optional
    Leave out the start of each series, by position: a count, a share of the length of `dim`, or
    counts such as `equilibration` gives. "auto" calls that, and so reads chunked data twice. Series
    that share a resampling take their latest start. Adds ``m_discarded``.
tau_exp : float, str or DataArray, optional
    The slowest decay time of the run, in samples, or the name of a variable that shows it. The
    error then allows for a mode that slow, however faint it is in a series.
chain_dim : str, optional
    A dimension of replicas of one process. They are pooled, weighted by their counts.
skipna : bool, default True
    Whether NaN is a missing sample. If not, a series with a NaN gives NaN.
confidence_level : float, default 0.6827
    The probability that the interval holds the true value.
max_bins : int or None, default 16384
    Each chain is first summed into at most this many bins. None never bins.
"""

_ESTIMATE = """\
Dataset or DataTree
    For each variable ``m``: the statistic ``m``, its standard error ``m_error``, the interval
    ``m_low`` to ``m_high``, ``m_tau``, ``m_n``, ``m_n_eff`` and ``m_flags``; and, where the method
    has them, ``m_bias`` and ``m_block_length``. It is lazy if `obj` is chunked."""


def with_shared(function: F, docs: str = "") -> F:
    """Its own docstring describes only the arguments that neither `docs` nor this file does."""
    *own, rest = inspect.signature(function).parameters.values()
    hint = rest.annotation
    (declared,) = get_args(eval(hint, function.__globals__) if isinstance(hint, str) else hint)
    shared = {k: get_args(v) for k, v in get_type_hints(declared, include_extras=True).items()}
    own += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        for name, (kind, default, _) in shared.items()
    ]
    signature = inspect.signature(function).replace(parameters=own)

    @wraps(function)
    def checked(*args: Any, **kwargs: Any) -> Any:
        if unknown := [name for name in kwargs if name not in signature.parameters]:
            raise TypeError(
                f"{function.__name__}() got an unexpected keyword argument {unknown[0]!r}"
            )
        options = {k: check(kwargs.get(k, default)) for k, (_, default, check) in shared.items()}
        return function(*args, **kwargs | options)

    checked.__signature__ = signature  # type: ignore[attr-defined]
    if function.__doc__:  # not under python -OO
        head, marker, tail = inspect.cleandoc(function.__doc__).partition(
            "Parameters\n----------\n"
        )
        text, _, tail = tail.partition("\n\n")
        entries = _entries(_DOCS) | _entries(docs) | _entries(text.removeprefix("{shared}").strip())
        text = "".join(entries[name] for name in signature.parameters)
        checked.__doc__ = f"{head}{marker}{text}\n{tail.replace('{estimate}', _ESTIMATE)}"
    return cast(F, checked)


def by_name(function: Callable[..., Any], args: Sequence[Any], kwargs: dict) -> tuple[Any, dict]:
    """The first argument of a call, and all the others."""
    signature = inspect.signature(function)
    names = [p.name for p in signature.parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    given = dict(zip(names, args, strict=False)) | kwargs
    if len(given) < len(args) + len(kwargs) or names[0] not in given:
        signature.bind(*args, **kwargs)  # raises Python's own TypeError
    return given.pop(names[0]), given


def _entries(text: str) -> dict[str, str]:
    entries: dict[str, str] = {}
    for line in text.splitlines():
        name = next(reversed(entries)) if line.startswith(" ") else line.split(" :")[0]
        entries[name] = entries.get(name, "") + line + "\n"
    return entries
