"""Random processes whose answers are known."""

import numpy as np
import xarray as xr
from scipy.signal import lfilter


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
