"""Numerics on plain arrays: nothing here knows of Dask or xarray."""
