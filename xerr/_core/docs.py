"""The documentation of arguments that many functions share, written once."""

import inspect
from collections.abc import Callable
from typing import Any

_SHARED = """\
obj : DataArray, Dataset or DataTree
    The samples, in memory or chunked in any way. A tree is mapped over the nodes that have `dim`.
dim : str, default "time"
    The sampling dimension.
statistic : str or callable, default "mean"
    "mean", "var", "std" (both with ddof=0), "kurtosis" (central μ₄/μ₂²), "binder"
    (1 − ⟨x⁴⟩/3⟨x²⟩²), or a function ``f(samples, axis)`` such as `numpy.median`. A function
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
    Add ``m_replicates``, the sampling distribution: its spread is the error. All series then
    share one resampling, except along `independent`.
of_means : callable, optional
    A function of the time averages, in place of `statistic`. It gets `obj` with `dim` averaged
    out and a ``replicate`` dimension, which it must keep, and returns a DataArray, a dict or a
    Dataset. For lazy data it is first called on made-up numbers, to learn the result's shape.
independent : str or sequence of str, optional
    With `of_means` or `keep_replicates`: the dimensions that hold independent simulations,
    which choose their own block lengths.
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


def _entries(lines: list[str]) -> dict[str, list[str]]:
    entries: dict[str, list[str]] = {}
    for line in lines:
        if not line.startswith(" "):
            entry = entries[line.split(" :")[0]] = []
        entry.append(line)
    return entries


def with_shared_docs(function: Callable[..., Any]) -> str | None:
    """The docstring, with each parameter in order and `{estimate}` filled in."""
    if function.__doc__ is None:  # python -OO
        return None
    head, marker, rest = inspect.cleandoc(function.__doc__).partition("Parameters\n----------\n")
    own, _, tail = rest.partition("\n\n")
    entries = _entries(_SHARED.splitlines()) | _entries(
        own.removeprefix("{shared}").strip().splitlines()
    )
    lines = [line for name in inspect.signature(function).parameters for line in entries[name]]
    return head + marker + "\n".join(lines) + "\n\n" + tail.replace("{estimate}", _ESTIMATE)
