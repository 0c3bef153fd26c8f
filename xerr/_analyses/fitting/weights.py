"""The weights of a fit, and what it costs that they come from the samples that are fitted.

Such a fit leans towards what happened to fluctuate little. It then scatters more than its samples
suggest, and has a larger χ². docs/calibration-fits.md derives the first order of both.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.sparse import csr_array

from xerr._analyses.fitting.chi2 import tail
from xerr._kernels.arrays import Floats
from xerr._kernels.series import Series

_NULL = 1e-6  # a direction whose error is this small is a constraint among the data
_MAX_LOAD = 0.5  # directions that are weighed, for each effective sample
_MAX_LEAN = 0.75


def noise_of(parts: Iterable[Series], n_points: int, size: int) -> Floats:
    """The variance of each element of a unit covariance matrix; on the diagonal, half of it.

    `parts` are those of `size` uncorrelated directions at each point.
    """
    columns = [np.zeros((5, 0))]
    for series in parts:
        n_eff = np.minimum(series.variance / series.error**2, series.size - 1)
        own = series.rows, series.source, series.share * series.error**2, n_eff, series.fit.dof
        columns.append(np.array(np.broadcast_arrays(*own))[:, own[2] > 0])
    rows, source, variance, n_eff, dof = np.hstack(columns)
    rows, source = rows.astype(int), np.unique(source + 1j * (rows // size), return_inverse=True)[1]
    share, shape = variance / np.bincount(rows, variance)[rows], (n_points * size, len(rows) + 1)

    def of(values: Floats) -> csr_array:
        return csr_array((values, (rows, source)), shape)

    # Only directions of one source have a covariance that had to be estimated.
    pairs, noise = (of(share) @ of(share / n_eff).T).tocoo(), np.zeros((n_points, size, size))
    noise[pairs.row // size, pairs.row % size, pairs.col % size] = pairs.data
    noise[:, range(size), range(size)] = (of(share) * of(share / dof)).sum(1).reshape(-1, size)
    return noise


class Weights(NamedTuple):
    """χ² is |`whiten` @ residuals|², for data with the covariance `root` @ `root`.T."""

    whiten: Floats
    root: Floats
    noise: Floats  # of that covariance, between the columns of `root`
    dof: Floats | None  # of each datum's error, if those alone are the weights
    shrinkage: float = 0.0

    @classmethod
    def correlated(cls, root: Floats, noise: Floats) -> "Weights":
        """The inverse covariance, shrunk towards its diagonal if the samples are too few for it."""
        left, sizes, right = np.linalg.svd(root, full_matrices=False)
        between = noise - np.diag(noise.diagonal())

        def excess(shrinkage: float) -> float:
            own = (1 - shrinkage) * sizes**2
            return (between @ (own / (own + shrinkage) @ right**2)).max() - _MAX_LOAD

        if excess(_NULL**2) <= 0:
            return cls((left / sizes).T[sizes > _NULL], root, noise, None)
        shrinkage = np.exp(brentq(lambda log: excess(np.exp(log)), 2 * np.log(_NULL), 0))
        whiten = (left / np.sqrt((1 - shrinkage) * sizes**2 + shrinkage)).T
        return cls(whiten, root, noise, None, shrinkage)

    def left_by(self, first: Floats) -> Floats:
        """M such that χ² = yᵀMy at the minimum, for a whitened model with these derivatives."""
        residual = self.whiten - first @ np.linalg.lstsq(first, self.whiten)[0]
        return residual.T @ residual

    def inflation(self, slopes: Floats, metric: Floats) -> Floats:
        """The factor on the errors of estimates with these `slopes` by the data."""
        own = slopes @ self.root
        if self.dof is None:
            form = self.root.T @ metric @ self.root
            lean = own**2 @ self.noise @ form.diagonal() + (own @ (self.noise * form) * own).sum(1)
        else:
            left = (metric @ self.root * self.root).sum(1)
            lean = 2 * (slopes * (own @ self.root.T)) @ (left / self.dof)
        return 1 / (1 - np.clip(np.nan_to_num(lean / (own**2).sum(1)), 0, _MAX_LEAN))

    def p_value(self, chi2: float, metric: Floats) -> float:
        """χ² is a sum of squared Gaussians, with the weights that Bruno and Sommer derive."""
        form = self.root.T @ metric @ self.root
        own, squares = np.outer(form.diagonal(), form.diagonal()), form**2
        if self.dof is None:
            lean = (self.noise * (own + squares)).sum() / form.trace()
            noise = (self.noise * (own + 2 * squares)).sum()
        else:
            lean = 2 * (metric @ self.root * self.root).sum(1) ** 2 @ (1 / self.dof) / form.trace()
            noise = 3 * squares.sum(1) @ self.noise.diagonal()
        noise /= (own + 2 * squares).sum()
        ratio = 1 / (1 - min(lean, _MAX_LEAN))  # of the mean χ² to the estimated one
        dof = 1 / (noise * ratio) + 2 * (1 - 1 / ratio)
        return tail(chi2 / max(ratio * (1 - 2 / dof), 1), np.linalg.eigvalsh(form), dof)
