"""Stationary processes with mean zero, for the studies in this folder."""

import numpy as np
from scipy.signal import lfilter


def ar1(rng, shape, tau):
    """Unit variance, and the integrated autocorrelation time `tau`."""
    phi = (2 * tau - 1) / (2 * tau + 1)
    noise = rng.standard_normal(shape)
    noise[..., 1:] *= np.sqrt(1 - phi**2)
    return lfilter([1], [1, -phi], noise)


def ar1_error(n, tau):
    """The exact standard error of the mean of `n` samples."""
    phi = (2 * tau - 1) / (2 * tau + 1)
    return np.sqrt((2 * tau - 2 * phi * (1 - phi**n) / (n * (1 - phi) ** 2)) / n)


def mixture(rng, shape, shares):
    """Independent AR(1) parts, given as {tau: share of the variance}."""
    return sum(np.sqrt(share) * ar1(rng, shape, tau) for tau, share in shares.items())


def squared(rng, shape, tau):
    return ar1(rng, shape, tau) ** 2 - 1


def oscillating(rng, shape, radius, period):
    """AR(2) with complex roots."""
    noise = rng.standard_normal((*shape[:-1], shape[-1] + 1000))
    return lfilter([1], [1, -2 * radius * np.cos(2 * np.pi / period), radius**2], noise)[..., 1000:]


def two_wells(rng, shape, dwell):
    """Fast motion within two wells at ±1, with a hop every `dwell` samples on average."""
    hops = np.where(rng.random(shape) < 1 / dwell, -1, 1)
    hops[..., 0] = rng.choice([-1, 1], shape[:-1])
    return np.cumprod(hops, axis=-1) + 0.3 * ar1(rng, shape, 1.5)
