"""Histogram reweighting of one system's runs, for many replicates at once.

A weight is a smooth function of the energy, so a polynomial stands for it over the energies that
a run visited. The run's Chebyshev moments ⟨Tⱼ(x) O⟩ are then all that is needed of it: they act as
a histogram on the Chebyshev nodes. Unlike a histogram's, the error falls exponentially with the
number of nodes, and the last moments measure it.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import ndtr

from xerr._kernels.arrays import Bools, Floats
from xerr.physics._formulas import FORMULAS
from xerr.physics._free_energies import Mixture

N_MOMENTS = 32
_N_LAST = 4  # the moments whose part in a sum stands for that of all the omitted ones
_NODES = chebyshev.chebpts1(N_MOMENTS)
_TO_NODES = chebyshev.chebvander(_NODES, N_MOMENTS - 1).T * 2 / N_MOMENTS
_TO_NODES[0] /= 2

# Gaussian energies keep the share exp(−s²) of their samples when the mean moves by s standard
# deviations. This is s = 2, the limit for any run; `System.reaches` narrows it for short ones.
_MIN_SHARE = 0.02
_SCAN = np.linspace(-2.5, 2.5, 21)  # in s


class Runs(NamedTuple):
    """What is known of each run before any reweighting. Energies are per site."""

    beta: Floats
    n: Floats
    tau: Floats  # of the energy
    centre: Floats  # of the range of energies
    radius: Floats


class System:
    """What the data settle for all replicates: the nodes, and where reweighting can be trusted.

    `moments` have the axes (run, series, order). The series are 1 and then the magnetic `names`.
    """

    def __init__(
        self, moments: Floats, names: Sequence[str], runs: Runs, constants: Mapping[str, float]
    ) -> None:
        self.kept = runs.n > 0 if runs.n.any() else np.ones(runs.n.size, bool)
        self.runs = runs = Runs(*(field[self.kept] for field in runs))
        one, n_sites = moments[self.kept, 0], constants["n_sites"]
        self.names, self.is_finite = names, bool(np.isfinite(one).all())
        self.beta0, e0 = runs.beta.mean(), runs.centre.mean()
        self.constants = {**constants, "e0": e0}
        self.de = ((runs.centre - e0)[:, None] + runs.radius[:, None] * _NODES).ravel()
        self.energy = n_sites * self.de

        mean = n_sites * (runs.centre - e0 + runs.radius * one[:, 1])
        spread = n_sites * runs.radius * np.sqrt(np.fmax((1 + one[:, 2]) / 2 - one[:, 1] ** 2, 0))
        counts = self.on_nodes(one @ _TO_NODES)
        self.mixture = Mixture(self.energy, counts, runs.beta - self.beta0, runs.n, mean, spread)
        last = [self.on_nodes(one[:, [j]] * _TO_NODES[j]) for j in range(-_N_LAST, 0)]
        self.counts = np.column_stack([counts, *last])
        # The least change in β over which an average can change much.
        self.width = min(1 / spread.max(), self.beta0)
        self.grid = self._grid(spread)

    def on_nodes(self, shares: Floats) -> Floats:
        return (shares * self.runs.n[:, None]).reshape(*shares.shape[:-2], -1)

    def _grid(self, spread: Floats) -> Floats:
        """Increasing values of β that resolve every curve around every run, and no more."""
        # A small or cold system has such narrow energies that the steps would pass β = 0.
        unit = np.fmin(1 / spread, 0.9 * self.runs.beta / _SCAN[-1])
        betas, grid = (self.runs.beta[:, None] + unit[:, None] * _SCAN).ravel(), [-np.inf]
        steps = unit.repeat(_SCAN.size) * (_SCAN[1] - _SCAN[0])
        for beta, step in sorted(zip(betas, steps, strict=True)):
            if beta - grid[-1] > 0.7 * step:
                grid.append(beta)
        return np.array(grid[1:])

    def weights(self, beta: Floats) -> Floats:
        """Of the nodes, along a new last axis."""
        exponent = (self.beta0 - beta)[..., None] * self.energy
        exponent -= self.mixture.log_density
        exponent -= exponent.max(-1, keepdims=True)
        return np.exp(exponent, out=exponent)

    def effective(self, beta: Floats) -> Floats:
        """Kish's (Σw)²/Σw²; NaN where the polynomials cannot follow the weights."""
        weights = self.weights(beta)
        sums, squares = weights @ self.counts, weights**2 @ self.counts
        found = sums[..., 0] ** 2 / squares[..., 0]
        # The polynomials may be off by a tenth of the statistical error.
        is_known = (_doubt(sums) * np.sqrt(found) < 0.1) & (_doubt(squares) < 0.1)
        return np.where(is_known, found, np.nan)

    def trusts(self, beta: Floats) -> Bools:
        return self.effective(beta) >= _MIN_SHARE * self.runs.n.min()

    def reaches(self, beta: Floats) -> Bools:
        """Whether the runs are also long enough to give errors at each β.

        If Gaussian energies are shifted by s standard deviations, the share exp(−s²) of them is
        effective. The error of a reweighted average then rests on samples near 2s + 1, and is
        too small unless the run has been there.
        """
        each = (self.weights(beta) * self.counts[:, 0]).reshape(*beta.shape, -1, N_MOMENTS).sum(-1)
        tau, shortest = each @ np.fmax(self.runs.tau, 0.5) / each.sum(-1), self.runs.n.min()
        s = np.sqrt(-np.log(np.minimum(self.effective(beta) / shortest, 1)))
        return self.trusts(beta) & (ndtr(-1 - 2 * s) * shortest >= 2 * tau)

    def basis(self, betas: Floats) -> Floats:
        """The few sums of a series' moments, as (sum, run, order), on which all results depend.

        A reweighted average, and with it the free energies, sees only the weights at some β.
        """
        weights = self.weights(np.append(self.grid, betas)).reshape(-1, self.runs.n.size, N_MOMENTS)
        rows = np.zeros((len(weights), self.kept.size, N_MOMENTS))
        rows[:, self.kept] = weights @ _TO_NODES.T * self.runs.n[:, None]
        rows = np.nan_to_num(rows / np.linalg.norm(rows, axis=(1, 2), keepdims=True))
        _, sizes, basis = np.linalg.svd(rows.reshape(len(rows), -1), full_matrices=False)
        return basis[sizes > 1e-7].reshape(-1, *rows.shape[1:])


def _doubt(sums: Floats) -> Floats:
    """The relative error of the polynomials in the sum of the weights."""
    return np.where(sums[..., 0] > 0, abs(sums[..., 1:]).sum(-1) / sums[..., 0], np.inf)


class Ensemble:
    """Replicates of a system's moments, each with its own free energies.

    A `beta` has one row or value for each replicate, or one for all.
    """

    def __init__(self, system: System, moments: Floats) -> None:
        self.system, de = system, system.de
        rows = system.on_nodes(moments[:, system.kept].swapaxes(1, 2) @ _TO_NODES)
        rows /= system.mixture.relative(rows[:, 0])[:, None]
        more = rows[:, [0, 0, 1]] * [de, de**2, de]
        self._names = [*system.names, "de", "de2", "de_da"]
        self._rows = np.hstack([rows, more])

    def at(self, beta: Floats) -> dict[str, Any]:
        """The averages at `beta`, which has the axes (temperature,) or (replicate, temperature)."""
        weights = self.system.weights(beta)
        if beta.ndim == 1:
            sums = self._rows.reshape(-1, weights.shape[-1]) @ weights.T
            sums = sums.reshape(len(self._rows), -1, beta.size)
        else:
            sums = self._rows @ weights.swapaxes(1, 2)
        total, *others = sums.swapaxes(0, 1)
        is_known = total > 0
        if len(total) == 1:  # replicates stay near the data, and need no check of their own
            is_known &= _doubt(weights @ self.system.counts) < 0.01
        total = np.where(is_known, total, np.nan)
        means = {name: own / total for name, own in zip(self._names, others, strict=True)}
        return means | self.system.constants | {"beta": beta}

    def trusted(self, observable: str, grid: Floats) -> Floats:
        """The curves on a grid, with NaN outside the trusted range."""
        return np.where(self.system.trusts(grid), FORMULAS[observable](self.at(grid)), np.nan)

    def value(self, observable: str, beta: Floats) -> Floats:
        return FORMULAS[observable](self.at(beta[:, None]))[:, 0]

    def slope(self, observable: str, beta: Floats) -> Floats:
        """The derivative by β."""
        step = 1e-3 * self.system.width
        below, above = FORMULAS[observable](self.at(beta[:, None] + [-step, step])).T
        return (above - below) / (2 * step)

    def bend(self, observable: str, beta: Floats) -> Floats:
        """How far the curve lies above a short chord."""
        steps = 0.35 * self.system.width * np.array([-1, 0, 1])
        return FORMULAS[observable](self.at(beta[:, None] + steps)) @ [-0.5, 1, -0.5]
