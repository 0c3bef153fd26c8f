"""Random processes whose answers are known."""

import numpy as np
import xarray as xr
from scipy.signal import lfilter

import xerr  # noqa: F401  (adds .err)


def tau_of(phi):
    return (1 + phi) / (2 * (1 - phi))


def phi_of(tau):
    return (2 * tau - 1) / (2 * tau + 1)


def ar1(phi, shape, seed):
    """Stationary AR(1) with unit variance, along the last axis."""
    noise = np.random.default_rng(seed).standard_normal(shape)
    noise[..., 1:] *= np.sqrt(1 - phi**2)
    return lfilter([1], [1, -phi], noise)


def series(values, name="x"):
    """A DataArray whose last dim is time."""
    dims = ("run", "chain", "time") if np.ndim(values) == 3 else ("run", "time")[-np.ndim(values) :]
    return xr.DataArray(values, dims=dims, name=name)


ESTIMATORS = ("sbootstrap", "bootstrap", "jackknife", "blocking", "gamma")
DIAGNOSTICS = (
    "autocorr",
    "tau",
    "block_length",
    "blocking_curve",
    "convergence",
    "equilibration",
    "rhat",
)


def run(method, obj, /, *args, **options):
    """Call a method of the accessor, with a fixed seed if it takes one."""
    if method in ("sbootstrap", "bootstrap", "compare"):
        options = {"rng": 1, "n_resamples": 200} | options
    return getattr(obj.err, method)(*args, **options)


def flags(result, name="x"):
    """The flags of one series, in words."""
    field = result[f"{name}_flags"]
    return {
        w
        for w, bit in zip(field.flag_meanings.split(), field.flag_masks, strict=True)
        if field & bit
    }


def noise(n, tau):
    """The relative standard deviation of an error found from `n` samples.

    It is that of Madras and Sokal for a window of 6τ, and at least that from 256 blocks.
    """
    return max(np.sqrt((12 * tau + 1) / (2 * n)), np.sqrt(1 / 512))


def padded(*runs):
    """Runs of different lengths along `run`, after `trial` if each has two axes."""
    n = max(x.shape[-1] for x in runs)
    values = np.full((*runs[0].shape[:-1], len(runs), n), np.nan)
    for i, x in enumerate(runs):
        values[..., i, : x.shape[-1]] = x
    return xr.DataArray(values, dims=("trial", "run", "time")[-values.ndim :], name="x")
