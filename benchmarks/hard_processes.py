"""Skewed, long-memory and chaotic processes whose answers are known exactly.

Each sampler takes a random generator and a shape (series, time), and starts in equilibrium.
"""

import numpy as np
from known_processes import ar1, gaussian
from scipy.special import gammaln


def queue(rng, shape, load, service="exponential", empty=False):
    """Waiting times with Poisson arrivals and a mean service time of 1, by Lindley's recursion."""
    burn_in = 0 if empty else int(40 / (1 - load) ** 2)
    size = (shape[0], shape[1] + burn_in - 1)
    work = {
        "exponential": lambda: rng.exponential(1, size),
        "constant": lambda: 1,
        "gamma": lambda: rng.gamma(0.25, 4, size),
    }[service]()
    walk = np.pad((work - rng.exponential(1 / load, size)).cumsum(-1), [(0, 0), (1, 0)])
    return (walk - np.minimum.accumulate(walk, -1))[:, burn_in:]


def queue_mean(load, service="exponential"):
    """The formula of Pollaczek and Khinchine."""
    return load * {"exponential": 2, "constant": 1, "gamma": 5}[service] / (2 * (1 - load))


def queue_std(load):
    return np.sqrt(load * (2 - load)) / (1 - load)


def queue_long_run_variance(load):
    """n times the variance of the mean waiting time in M/M/1 (Daley, 1968)."""
    return load * (2 + 5 * load - 4 * load**2 + load**3) / (1 - load) ** 4


def fractional_noise(rng, shape, hurst):
    def autocovariance(t):
        return (abs(t + 1) ** (2 * hurst) + abs(t - 1) ** (2 * hurst)) / 2 - t ** (2 * hurst)

    return gaussian(rng, shape, [autocovariance])


def fractionally_integrated(rng, shape, d):
    """ARFIMA(0, d, 0) with unit variance."""

    def autocovariance(t):
        return np.exp(gammaln(t + d) - gammaln(t + 1 - d) + gammaln(1 - d) - gammaln(d))

    return gaussian(rng, shape, [autocovariance])


def _iterated(step, state, n, burn_in):
    found = np.empty((n, len(state)))
    for i in range(-burn_in, n):
        state, found[max(i, 0)] = step(state)
    return found.T.copy()


def garch(rng, shape, alpha, beta):
    """GARCH(1, 1) with unit variance."""

    def step(variance):
        x = np.sqrt(variance) * rng.standard_normal(len(variance))
        return 1 - alpha - beta + alpha * x**2 + beta * variance, x

    return _iterated(step, np.ones(shape[0]), shape[1], 500)


def stochastic_volatility(rng, shape, tau, sigma):
    """White noise whose log-variance is AR(1). It has unit variance."""
    return rng.standard_normal(shape) * np.exp((sigma * ar1(rng, shape, tau) - sigma**2 / 2) / 2)


def lognormal(rng, shape, tau, sigma):
    """It has the mean 1."""
    return np.exp(sigma * ar1(rng, shape, tau) - sigma**2 / 2)


def metropolis(rng, start, n, log_density, width):
    """The first coordinate of random-walk chains that begin at `start` (series, coordinate)."""

    def step(x):
        proposed = x + width * rng.standard_normal(x.shape)
        accept = log_density(proposed) - log_density(x) > -rng.exponential(1, len(x))
        x = np.where(accept[:, None], proposed, x)
        return x, x[:, 0]

    return _iterated(step, start, n, 0)


def student_chain(rng, shape, dof, width):
    """Its mean is 0, and its variance is dof/(dof − 2)."""

    def log_density(x):
        return -(dof + 1) / 2 * np.log1p(x[:, 0] ** 2 / dof)

    return metropolis(rng, rng.standard_t(dof, (shape[0], 1)), shape[1], log_density, width)


def exponential_chain(rng, shape, width):
    """Its mean is 1."""

    def log_density(x):
        return np.where(x[:, 0] > 0, -x[:, 0], -np.inf)

    return metropolis(rng, rng.exponential(1, (shape[0], 1)), shape[1], log_density, width)


def funnel_chain(rng, shape, sigma, n_dims):
    """The log-variance v of Neal's funnel: v is N(0, σ²), and the others are N(0, exp v)."""
    v = sigma * rng.standard_normal((shape[0], 1))
    start = np.hstack([v, np.exp(v / 2) * rng.standard_normal((shape[0], n_dims))])

    def log_density(x):
        v, rest = x[:, 0], (x[:, 1:] ** 2).sum(1)
        return -((v / sigma) ** 2 + n_dims * v + rest * np.exp(-v)) / 2

    return metropolis(rng, start, shape[1], log_density, 1.0)


def two_states(rng, shape, share, dwell):
    """1 for a `share` of the time, in visits that last `dwell` steps on average, and else 0."""

    def step(on):
        on = on ^ (rng.random(len(on)) < np.where(on, 1, share / (1 - share)) / dwell)
        return on, on

    return _iterated(step, rng.random(shape[0]) < share, shape[1], 0)


def logistic_map(rng, shape):
    """x → 4x(1 − x), whose mean is ½. It is iterated in a form that rounding cannot trap at 0."""

    def step(angle):
        angle = (2 * angle + 1e-12 * rng.random(len(angle))) % 1
        return angle, np.sin(np.pi * angle) ** 2

    return _iterated(step, rng.random(shape[0]), shape[1], 0)


def intermittent_map(rng, shape, power):
    """A chaotic map that lingers at ±1, like Pomeau and Manneville's. Being odd, its mean is 0."""

    def step(x):
        gap = 1 - abs(x)
        x = np.sign(x) * (1 - gap * (1 + gap**power)) + 1e-13 * rng.standard_normal(len(x))
        return np.clip(x, -1 + 1e-13, 1 - 1e-13), x

    return _iterated(step, rng.uniform(-1, 1, shape[0]), shape[1], 5000)
