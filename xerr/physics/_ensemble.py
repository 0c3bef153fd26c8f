"""Histogram reweighting of one system's runs, for many replicates at once.

A weight is a smooth function of the energy, so a polynomial stands for it over the energies that
a run visited. The run's Chebyshev moments ⟨Tⱼ(x) O⟩ are then all that is needed of it: they act as
a histogram on the Chebyshev nodes. Unlike a histogram's, the error falls exponentially with the
number of nodes, and the last moments measure it.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from xerr._kernels.arrays import Bools, Floats
from xerr.physics._formulas import FORMULAS
from xerr.physics._free_energies import log_mixture

N_MOMENTS = 32
_N_LAST = 4  # the moments whose part in a sum stands for that of all the omitted ones
_NODES = chebyshev.chebpts1(N_MOMENTS)
_TO_NODES = chebyshev.chebvander(_NODES, N_MOMENTS - 1).T * 2 / N_MOMENTS
_TO_NODES[0] /= 2

# Gaussian energies keep the share exp(−s²) of their samples when the mean moves by s standard
# deviations. This is s = 2, the limit for any run; `Moments.reaches` narrows it for short ones.
_MIN_SHARE = 0.02
_SCAN = np.linspace(-2.5, 2.5, 21)  # in s


class Runs(NamedTuple):
    """What is known of each run before any reweighting. Energies are per site."""

    beta: Floats
    n: Floats
    centre: Floats  # of the range of energies
    radius: Floats
    spread: Floats  # their standard deviation


class Averages(NamedTuple):
    """At each replicate and temperature."""

    means: dict[str, Floats]
    effective: Floats  # Kish's (Σw)²/Σw²; NaN where the polynomials cannot follow the weights
    trusted: Bools

    def of(self, observable: str) -> Floats:
        return FORMULAS[observable](self.means)


class Ensemble:
    """`moments` have axes (replicate, run, order); those of the constant 1 are called "one"."""

    def __init__(
        self, moments: Mapping[str, Floats], runs: Runs, constants: Mapping[str, float]
    ) -> None:
        kept = runs.n > 0 if runs.n.any() else np.ones(runs.n.size, bool)
        self.runs = runs = Runs(*(field[kept] for field in runs))
        moments = {name: value[:, kept] for name, value in moments.items()}
        one = moments["one"]
        self.n_replicates = len(one)
        self.is_finite = np.isfinite(one).all((1, 2))
        self.beta0, e0 = runs.beta.mean(), runs.centre.mean()
        self.constants = {**constants, "e0": e0}
        n_sites = constants["n_sites"]

        de = ((runs.centre - e0)[:, None] + runs.radius[:, None] * _NODES).ravel()
        self.energy = n_sites * de
        rows = {name: self._on_nodes(value @ _TO_NODES) for name, value in moments.items()}
        counts = rows.pop("one")
        rows |= {"de": counts * de, "de2": counts * de**2, "de_da": rows["da"] * de}
        last = [self._on_nodes(one[..., [j]] * _TO_NODES[j]) for j in range(-_N_LAST, 0)]

        mean = n_sites * (runs.centre - e0 + runs.radius * one[..., 1])
        log_density = log_mixture(
            self.energy, counts, runs.beta - self.beta0, runs.n, mean, runs.spread
        )
        # The part that all replicates share stays in the exponent, where it cannot overflow.
        self._log_density = np.fmin.reduce(log_density)
        own = np.exp(self._log_density - log_density)[..., None]
        self._names = list(rows)
        self._rows = np.stack([counts, *last, *rows.values()], axis=-1) * own
        self._squares = self._rows[..., : 1 + _N_LAST] * own

    def _on_nodes(self, shares: Floats) -> Floats:
        return (shares * self.runs.n[:, None]).reshape(len(shares), -1)

    def at(self, beta: Floats) -> Averages:
        """`beta` has the axes (temperature,) or (replicate, temperature)."""
        exponent = (self.beta0 - beta)[..., None] * self.energy - self._log_density
        weights = np.exp(exponent - exponent.max(-1, keepdims=True))
        sums, squares = weights @ self._rows, weights**2 @ self._squares
        doubt, square_doubt = _doubt(sums), _doubt(squares)
        effective = sums[..., 0] ** 2 / squares[..., 0]
        # The polynomials may be off by a tenth of the statistical error.
        effective[~((doubt * np.sqrt(effective) < 0.1) & (square_doubt < 0.1))] = np.nan
        total = np.where(doubt < 0.01, sums[..., 0], np.nan)
        means = {name: sums[..., i] / total for i, name in enumerate(self._names, 1 + _N_LAST)}
        trusted = effective >= _MIN_SHARE * self.runs.n.min()
        return Averages(means | self.constants | {"beta": beta}, effective, trusted)

    @property
    def width(self) -> float:
        """The least change in β over which an average can change much."""
        return 1 / (self.constants["n_sites"] * self.runs.spread.max())

    def scan(self) -> Floats:
        """Increasing values of β that resolve every curve around every run."""
        steps = _SCAN / (self.constants["n_sites"] * self.runs.spread[:, None])
        # A small or cold system has such narrow energies that the steps would pass β = 0.
        steps /= np.maximum(steps[:, -1:] / (0.9 * self.runs.beta[:, None]), 1)
        grid = np.unique(self.runs.beta[:, None] + steps)
        grid = grid[np.isfinite(grid)]
        # Frozen or empty runs have no scale, and no curve to resolve.
        return grid if grid.size else self.beta0 * (1 + _SCAN / 10)

    def value(self, observable: str, beta: Floats) -> Floats:
        """At one β for each replicate."""
        return self.at(beta[:, None]).of(observable)[:, 0]

    def slope(self, observable: str, beta: Floats) -> Floats:
        """The derivative by β, at one β for each replicate."""
        step = 1e-3 * min(self.width, self.beta0)
        below, above = self.at(beta[:, None] + [-step, step]).of(observable).T
        return (above - below) / (2 * step)

    def bend(self, observable: str, beta: Floats) -> Floats:
        """How much the slope falls across each β."""
        step = 0.25 * min(self.width, self.beta0)
        return self.slope(observable, beta - step) - self.slope(observable, beta + step)

    def support(self, beta: Floats) -> Floats:
        """The effective samples at one β for each replicate: 0 outside the trusted range."""
        found = self.at(beta[:, None])
        return np.where(self.is_finite, np.where(found.trusted, found.effective, 0)[:, 0], np.nan)


def _doubt(sums: Floats) -> Floats:
    """The relative error of the polynomials in the sum of the weights."""
    return np.where(
        sums[..., 0] > 0, abs(sums[..., 1 : 1 + _N_LAST]).sum(-1) / sums[..., 0], np.inf
    )
