import numpy as np
import pandas as pd
import pytest
import xarray as xr
from processes import ar1


@pytest.fixture(scope="session")
def monthly():
    """Forty years on a small grid. One point has a gap and one is land."""
    values = 15 + ar1(0.3, (3, 4, 480), 0).transpose(2, 0, 1)
    values[5:9, 0, 0] = values[:, 2, 3] = np.nan
    attrs = {"units": "degC", "standard_name": "air_temperature", "cell_methods": "area: mean"}
    index = ar1(0.8, 480, 1)
    coords = {
        "time": pd.date_range("1980", periods=480, freq="MS"),
        "lat": [-30.0, 0, 50],
        "lon": np.arange(4.0),
        "index": ("time", index),
        "phase": ("time", np.where(index > 0, "warm", "cold")),
    }
    field = xr.DataArray(values, coords, ("time", "lat", "lon"), attrs=attrs)
    return xr.Dataset({"t": field}, attrs={"title": "A run", "history": "made", "method": "model"})
