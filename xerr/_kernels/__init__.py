"""Numerics on arrays of many series: nothing here knows of Dask or xarray."""
