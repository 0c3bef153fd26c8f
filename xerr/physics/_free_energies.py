"""The self-consistent free energies f of the multiple-histogram method.

They give each run a share of the histogram of all runs that equals its own number of samples.
"""

import numpy as np

from xerr._kernels.arrays import Floats

_MAX_STEPS = 40
_MAX_MOVE = 2.0  # in f, beyond which the quadratic model of a step is worthless
_CONVERGED, _USABLE = 1e-7, 0.01  # misses, in units of their statistical noise
# In samples. Runs that share no energies have no relative free energy, and need none: this
# keeps theirs at the first guess.
_RIDGE = 0.01


class Mixture:
    """`log_density` is ln Σₖ nₖ exp(fₖ − βₖE) at each `energy`, or NaN if f is not found.

    `counts` is the histogram, and `mean` and `spread` describe each run's energies.
    """

    def __init__(
        self, energy: Floats, counts: Floats, beta: Floats, n: Floats, mean: Floats, spread: Floats
    ) -> None:
        self.n = n
        self.terms = (np.log(n) + _first_guess(beta, mean, spread))[:, None] - beta[
            :, None
        ] * energy
        (f,), (self.log_density,) = self._newton(counts[None])
        self.terms += f[:, None]
        self.shares = np.exp(self.terms - self.log_density)
        self.inverse = np.linalg.inv(self._hessian(self.shares, counts))

    def relative(self, counts: Floats) -> Floats:
        """The density of each nearby histogram, over that of this one.

        Their f lie so close that its Hessian serves, and then a step is two matrix products.
        """
        f = np.zeros((len(counts), self.n.size))
        for _ in range(_MAX_STEPS // 2):
            density = np.exp(f) @ self.shares
            excess = self.n - np.exp(f) * ((counts / density) @ self.shares.T)
            if not (self._miss(excess) > _CONVERGED).any():
                break
            f += _limited(excess @ self.inverse)
        if (is_far := self._miss(excess) > _USABLE / 10).any():
            density[is_far] = np.exp(self._newton(counts[is_far])[1] - self.log_density)
        return density

    def _newton(self, counts: Floats) -> tuple[Floats, Floats]:
        f = np.zeros((len(counts), self.n.size))
        for _ in range(_MAX_STEPS):
            exponent = self.terms + f[..., None]
            top = exponent.max(1, keepdims=True)
            shares = np.exp(exponent - top)
            shares /= (total := shares.sum(1, keepdims=True))
            excess = self.n - (shares @ counts[..., None])[..., 0]
            solved = (
                f,
                np.where(
                    self._miss(excess)[:, None] < _USABLE, (top + np.log(total))[:, 0], np.nan
                ),
            )
            if not (self._miss(excess) > _CONVERGED).any():
                break
            step = np.linalg.solve(self._hessian(shares, counts), excess[..., None])
            f = f + _limited(step[..., 0])
        return solved

    def _hessian(self, shares: Floats, counts: Floats) -> Floats:
        claimed = shares * counts[..., None, :]
        diagonal = np.eye(self.n.size) * (claimed.sum(-1, keepdims=True) + _RIDGE)
        return diagonal - claimed @ shares.swapaxes(-1, -2)

    def _miss(self, excess: Floats) -> Floats:
        return (abs(excess) / np.sqrt(self.n)).max(-1)


def _limited(step: Floats) -> Floats:
    return step / np.maximum(abs(step).max(-1, keepdims=True) / _MAX_MOVE, 1)


def _first_guess(beta: Floats, mean: Floats, spread: Floats) -> Floats:
    """Let neighbouring runs weigh the same at the energy that is equally rare in both."""
    order = np.argsort(beta)
    mean, spread = mean[order], spread[order] + np.finfo(float).tiny
    between = mean[:-1] + np.diff(mean) * (spread[:-1] / (spread[:-1] + spread[1:]))
    f = np.zeros_like(mean)
    f[order[1:]] = np.cumsum(np.diff(beta[order]) * between)
    return f
