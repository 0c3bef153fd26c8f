"""The linear algebra of many small least-squares fits."""

import numpy as np

from xerr._kernels.arrays import Floats, Ints

_NULL = 1e-11  # an eigenvalue of a correlation matrix below this is rounding


def pseudo_inverse(covariance: Floats) -> tuple[Floats, Ints]:
    """Of each matrix along the last two axes, and its rank. Matrices that repeat are done once."""
    size = covariance.shape[-1]
    rows = np.ascontiguousarray(np.nan_to_num(covariance, posinf=0, neginf=0)).reshape(
        -1, size * size
    )
    _, first, which = np.unique(rows.view(f"V{8 * size * size}")[:, 0], True, True)
    matrices = rows[first].reshape(-1, size, size)
    widths = np.sqrt(np.diagonal(matrices, 0, 1, 2))
    scale = np.where(widths > 0, 1 / widths, 0)
    values, vectors = np.linalg.eigh(matrices * scale[:, None] * scale[..., None])
    vectors *= scale[..., None]
    inverse = (vectors * np.where(values > _NULL, 1 / values, 0)[:, None]) @ vectors.swapaxes(1, 2)
    rank = (values > _NULL).sum(-1)
    return inverse[which].reshape(covariance.shape), rank[which].reshape(covariance.shape[:-2])
