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


def seasonal(rng, shape, tau, amplitude, period):
    """AR(1) and a sine of random phase."""
    turns = np.arange(shape[-1]) / period + rng.random((*shape[:-1], 1))
    return ar1(rng, shape, tau) + amplitude * np.sin(2 * np.pi * turns)


# Gaussian processes by their autocovariance at the lags t. Each term has the spectrum `a` at zero.


def white(a):
    return lambda t: a * (t == 0)


def decay(a, time):
    return lambda t: a / (2 * time) * np.exp(-t / time)


def oscillator(a, frequency, quality):
    """The spectrum is a·f₀⁴ / ((f² − f₀²)² + (f·f₀/Q)²)."""
    omega = 2 * np.pi * frequency
    rate = omega / (2 * quality)
    turn = np.sqrt(omega**2 - rate**2 + 0j) + 1e-6 * omega  # critical damping is a limit

    def autocovariance(t):
        up, down = np.exp((1j * turn - rate) * t), np.exp((-1j * turn - rate) * t)
        return a * omega * quality / 4 * (up + down + rate / (1j * turn) * (up - down)).real

    return autocovariance


def power_law(a, exponent, time):
    return lambda t: a * (exponent - 1) / (2 * time) * (1 + t / time) ** -exponent


def gaussian(rng, shape, terms):
    """The sum of independent terms, by circulant embedding. Exact if the embedding is positive."""
    n, count = shape[-1], int(np.prod(shape[:-1]))
    for half in n * 2 ** np.arange(6):
        lags = np.arange(2 * half)
        spectrum = np.fft.fft(sum(term(np.minimum(lags, 2 * half - lags)) for term in terms)).real
        if spectrum.min() > -1e-9 * spectrum.max():
            break
    else:
        raise ValueError("the autocovariance has no positive circulant embedding")
    scale, rows = np.sqrt(np.maximum(spectrum, 0) / spectrum.size), np.empty((count + count % 2, n))
    for pair in rows.reshape(-1, 2, n):  # the real and imaginary parts are independent
        both = np.fft.fft(scale * rng.standard_normal(2 * scale.size).view(complex))[:n]
        pair[:] = both.real, both.imag
    return rows[:count].reshape(shape)


def gaussian_error(n, terms):
    """The exact standard error of the mean of `n` samples."""
    lags = np.arange(n)
    covariance = sum(term(lags) for term in terms)
    return np.sqrt((2 * (1 - lags / n) @ covariance - covariance[0]) / n)
