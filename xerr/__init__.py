"""Trustworthy error bars for correlated simulation data."""

from xerr._version import __version__

__all__ = ["__version__"]
