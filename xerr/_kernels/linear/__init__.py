"""Estimates to first order: their linear parts, and how the errors of those add."""
