"""The weights of a fit, and what it costs that they come from the samples that are fitted.

Such a fit leans towards what happened to fluctuate little. It then scatters more than its samples
suggest, and has a larger χ². docs/calibration-fits.md derives the first order of both.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from xerr._analyses.fit.chi2 import tail
from xerr._kernels.arrays import Floats, Ints
from xerr._kernels.series import Series

_NULL = 1e-6  # a direction whose error is this small is a constraint among the data
_MAX_LOAD = 0.5  # directions that are weighed, for each effective sample
_MAX_LEAN = 0.75
_HEAVY = 1.25  # joint tails so many times the Gaussian ones are more than noise


def noise_of(parts: Iterable[Series], n_points: int, size: int) -> Floats:
    """How well a unit covariance matrix is known, from the `parts` of its directions.

    At each point, two matrices: the variance of each element, and its covariance with that of a
    measurement at zero frequency, such as the error of a parameter. The diagonals hold half.
    """
    columns = [np.zeros((7, 0))]
    for series in parts:
        variance, n_bins = series.error**2, max(series.size - 1, 1)
        slow = np.maximum(variance * series.n / series.variance, 1)  # 2τ, in bins
        tails = _joint_tails(series, series.rows // size)
        own = series.rows, series.source, series.share * variance, slow, tails, series.fit.sharp_dof
        columns.append(np.array(np.broadcast_arrays(*own, n_bins))[:, own[2] > 0])
    rows, source, variance, slow, tails, dof, n_bins = np.hstack(columns)
    rows, source = rows.astype(int), np.unique(source + 1j * (rows // size), return_inverse=True)[1]
    share, shape = variance / np.bincount(rows, variance)[rows], (n_points * size, len(rows) + 1)

    def total(values: Floats) -> Floats:
        return np.bincount(rows, values, shape[0]).astype(float).reshape(n_points, size)

    # Only directions of one source have a covariance that had to be estimated.
    one, other = (csr_array((own, (rows, source)), shape) for own in (share, share / n_bins))
    pairs, white = (one @ other.T).tocoo(), np.zeros((n_points, size, size))
    white[pairs.row // size, pairs.row % size, pairs.col % size] = pairs.data
    # Where a few bins are large in all directions, as with uneven weights, they make the matrix.
    heavy = total(share * tails).sum(1) / total(share).sum(1)
    white *= np.where(heavy > _HEAVY, heavy, 1)[:, None, None]
    a = np.maximum(total(share * slow), 1)[..., None]
    b = a.swapaxes(1, 2)
    # That of the bins, for two plain decays; stretching one direction more magnifies it.
    own = white * (a * b + 1) / (a + b) * (a / b + b / a - 1)
    noise = np.stack([own, np.maximum(own, white * np.sqrt(a * b))], 1)
    noise[:, 1, range(size), range(size)] = total(share**2 / dof)
    return noise


def _joint_tails(series: Series, point: Ints) -> Floats:
    """The mean product of a row's squares with those of the others of its run: 1 if Gaussian."""
    squares = series.deviations**2
    squares = np.nan_to_num(squares / squares.mean(-1, keepdims=True))
    _, run, count = np.unique(series.source + 1j * point, return_inverse=True, return_counts=True)
    total = csr_array((np.ones(run.size), (run, np.arange(run.size)))) @ squares
    products = (squares * (total[run] - squares)).mean(-1)
    return np.where(count[run] > 1, products / np.maximum(count[run] - 1, 1), 1)


class Weights(NamedTuple):
    """χ² is |`whiten` @ residuals|², for data with the covariance `root` @ `root`.T."""

    whiten: Floats
    root: Floats
    noise: Floats  # between the columns of `root`, as `noise_of` gives it
    dof: Floats | None  # of each datum's error, if those alone are the weights
    shrinkage: float = 0.0

    @classmethod
    def correlated(cls, root: Floats, noise: Floats) -> "Weights":
        """The inverse covariance, shrunk towards its diagonal if the samples are too few for it."""
        from scipy.optimize import brentq

        left, sizes, right = np.linalg.svd(root, full_matrices=False)
        between = noise[1] - np.diag(noise[1].diagonal())

        def excess(shrinkage: float) -> float:
            own = (1 - shrinkage) * sizes**2
            return (between @ (own / (own + shrinkage) @ right**2)).max() - _MAX_LOAD

        if excess(_NULL**2) <= 0:
            return cls((left / sizes).T[sizes > _NULL], root, noise, None)
        shrinkage = np.exp(brentq(lambda log: excess(np.exp(log)), 2 * np.log(_NULL), 0))
        whiten = (left / np.sqrt((1 - shrinkage) * sizes**2 + shrinkage)).T
        return cls(whiten, root, (1 - shrinkage) * noise, None, shrinkage)  # less of it gets in

    def left_by(self, first: Floats) -> Floats:
        """M such that χ² = yᵀMy at the minimum, for a whitened model with these derivatives."""
        residual = self.whiten - first @ np.linalg.lstsq(first, self.whiten)[0]
        return residual.T @ residual

    def inflation(self, slopes: Floats, metric: Floats) -> Floats:
        """The factor on the errors of estimates with these `slopes` by the data."""
        own = slopes @ self.root
        if self.dof is None:
            form = self.root.T @ metric @ self.root
            lean = own**2 @ self.noise @ form.diagonal() + (own @ (self.noise * form) * own).sum(-1)
            lean, power = lean[0], lean[1] / lean[0]
        else:
            left = (metric @ self.root * self.root).sum(1)
            lean = 2 * (slopes * (own @ self.root.T)) @ (left / self.dof)
            power = 1
        factor = (1 - np.clip(lean / (own**2).sum(1), 0, _MAX_LEAN)) ** -np.clip(power, 1, 2)
        return np.nan_to_num(factor, nan=1)

    def p_value(self, chi2: float, metric: Floats) -> float:
        """χ² is a sum of squared Gaussians, with the weights that Bruno and Sommer derive."""
        form = self.root.T @ metric @ self.root
        own, squares = np.outer(form.diagonal(), form.diagonal()), form**2
        middle = self.noise.mean(0)  # the matrix is that of the bins, stretched by such errors
        if self.dof is None:
            np.fill_diagonal(middle, self.noise[1].diagonal())
            lean = (middle * (own + squares)).sum()
            noise = (middle * (own + 2 * squares)).sum()
        else:
            lean = 2 * (metric @ self.root * self.root).sum(1) ** 2 @ (1 / self.dof)
            noise = 3 * squares.sum(1) @ middle.diagonal()
        ratio = 1 / (1 - min(lean / form.trace(), _MAX_LEAN))  # of the mean χ² to its estimate
        dof = (own + 2 * squares).sum() / (noise * ratio) + 2 * (1 - 1 / ratio)

        values = np.linalg.eigvalsh(form).astype(float)
        values = values[values > _NULL**2 * values.max()]
        if self.dof is not None:  # noise has spread them further than they are
            away, excess = values - values.mean(), (self.noise[0] * (own + squares)).sum()
            values -= away * (1 - np.sqrt(np.fmax(1 - excess / (away @ away), 0)))
        return tail(chi2 / max(ratio * (1 - 2 / dof), 1), values, dof)
