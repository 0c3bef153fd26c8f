"""The self-consistent free energies of the multiple-histogram method."""

import numpy as np

from xerr._kernels.arrays import Floats

_MAX_STEPS = 40
_MAX_MOVE = 2.0  # in f, beyond which the quadratic model of a step is worthless
# In samples. Runs that share no energies have no relative free energy, and need none: this
# keeps theirs at the first guess.
_RIDGE = 0.01


def log_mixture(
    energy: Floats, counts: Floats, beta: Floats, n: Floats, mean: Floats, spread: Floats
) -> Floats:
    """ln Σₖ nₖ exp(fₖ − βₖE) at each `energy`, for each replicate; NaN where f is not found.

    `counts` (replicate, energy) is the histogram of all runs together, and `mean`
    (replicate, run) their mean energies. Newton's method finds the f with which each run's share
    of the histogram is its own number of samples.
    """
    base = np.log(n)[:, None] - beta[:, None] * energy
    f = _first_guess(beta, mean, spread)
    identity = np.eye(n.size)
    for _ in range(_MAX_STEPS):
        exponent = base + f[..., None]
        top = exponent.max(1, keepdims=True)
        shares = np.exp(exponent - top)
        total = shares.sum(1, keepdims=True)
        shares /= total
        claimed = shares * counts[:, None]
        expected = claimed.sum(-1)
        miss = (abs(expected - n) / np.sqrt(n)).max(-1)  # in units of its statistical noise
        if not (miss > 1e-7).any():
            break
        hessian = identity * (expected[..., None] + _RIDGE) - claimed @ shares.swapaxes(1, 2)
        step = np.linalg.solve(hessian, (n - expected)[..., None])[..., 0]
        f = f + step / np.maximum(abs(step).max(-1, keepdims=True) / _MAX_MOVE, 1)
    return np.where(miss[:, None] < 0.01, (top + np.log(total))[:, 0], np.nan)


def _first_guess(beta: Floats, mean: Floats, spread: Floats) -> Floats:
    """Let neighbouring runs weigh the same at the energy that is equally rare in both."""
    order = np.argsort(beta)
    mean, spread = mean[:, order], spread[order] + np.finfo(float).tiny
    between = mean[:, :-1] + np.diff(mean) * (spread[:-1] / (spread[:-1] + spread[1:]))
    f = np.zeros_like(mean)
    f[:, order[1:]] = np.cumsum(np.diff(beta[order]) * between, axis=-1)
    return f
