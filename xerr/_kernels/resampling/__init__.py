"""Bootstraps and blocks of bins, and the intervals that they give."""
