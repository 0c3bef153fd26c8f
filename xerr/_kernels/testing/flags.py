"""The bits of `m_flags`. Stored results depend on these values."""

from enum import IntFlag


class Flag(IntFlag):
    too_short = 1
    constant = 2
    gaps = 4
    nonfinite = 8
    drift = 16
    chains_disagree = 32
    # The bits between belong to `xerr.physics`.
    heavy_tails = 4096
    chains_dependent = 8192
    uneven_steps = 16384


UNRELIABLE = (
    Flag.too_short | Flag.drift | Flag.chains_disagree | Flag.heavy_tails | Flag.uneven_steps
)
