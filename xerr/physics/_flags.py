"""Flags for trouble that only the physics knows of, beside the engine's."""

from enum import IntFlag

import numpy as np

from xerr._kernels.testing.flags import Flag


class Trouble(IntFlag):
    """Stored results depend on these values."""

    outside_range = 64
    peak_at_edge = 128
    no_crossing = 256
    fits_failed = 512
    poor_fit = 1024
    flat_peak = 2048


FLAG_ATTRS = {
    "flag_masks": np.array([*Flag, *Trouble], np.uint16),
    "flag_meanings": " ".join([*Flag.__members__, *Trouble.__members__]),
}
