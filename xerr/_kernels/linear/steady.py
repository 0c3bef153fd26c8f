"""A steady series in place of a linear part whose width changes slowly along the run."""

import numpy as np

from xerr._kernels.arrays import Floats
from xerr._kernels.series import closed_up, for_all


def steadied(influence: Floats, residuals: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """For the bins (series, chain, bin) of residuals times a smooth lever, and of those residuals.

    Scaled, the residuals have the same error of their mean, and show it twice as precisely. That
    does not hold for a cycle, whose ends the lever weighs, so such series keep their own bins.
    The second result is the scale, or NaN for those.
    """
    gain = np.sqrt(
        np.einsum("scb,scb->s", influence, influence)
        / np.einsum("scb,scb->s", residuals, residuals)
    )
    batches = closed_up(residuals, counts, 1, gain > 0)
    is_cyclic = for_all(lambda own: own.spectrum.has_lines, batches, np.ones(gain.size, bool))
    found = residuals * gain[:, None, None]
    if found.shape[1] > 1:  # each chain keeps its own slope
        excess = (influence - found).sum(-1, keepdims=True)
        found += counts * (excess / np.maximum(counts.sum(-1, keepdims=True), 1))
    found[is_cyclic] = influence[is_cyclic]
    return found, np.where(is_cyclic, np.nan, gain)
