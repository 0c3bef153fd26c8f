"""
A climate trend and its significance
====================================

We map the warming trend of a monthly temperature field, stipple where it is significant, and
compute the trend of the global mean.
"""

# %%
# The field is synthetic, and covers 50 years. It has a seasonal cycle, and weather that persists
# for several months. Only the northern hemisphere warms, so any significant trend in the south is a
# false discovery. One block of points is masked with NaN, as land would be in ocean data.

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy import stats
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter

import xerr  # noqa: F401 (it adds .err)

time = xr.date_range("1971-01", periods=600, freq="MS")
coords = {"time": time, "lat": np.arange(-85, 90, 10), "lon": np.arange(5, 360, 10)}
noise = gaussian_filter(np.random.default_rng(1).normal(size=(600, 18, 36)), (0, 1, 1), mode="wrap")
weather = xr.DataArray(lfilter([1.5], [1, -0.75], noise, axis=0), coords)

years = xr.DataArray(np.arange(600) / 12, {"time": time})
north = np.sin(np.deg2rad(weather.lat))
true_trend = 0.03 * north.clip(min=0) * (1 + 0.5 * np.cos(np.deg2rad(weather.lon)))

tas = weather + 288 + true_trend * years - 10 * north * np.cos(2 * np.pi * years)
tas = tas.where((abs(tas.lat - 10) > 30) | (abs(tas.lon - 100) > 30))
tas = tas.rename("tas").assign_attrs(units="K", long_name="temperature").chunk(time=120)

# %%
# The map
# -------
# ``cycle="year"`` fits the seasonal cycle together with the trend, so there is no need to compute
# anomalies first. ``significance`` holds the false discovery rate to 5%.

trend = tas.err.trend("time", cycle="year", confidence_level=0.95, rng=1).compute()
tested = trend.err.significance(alpha=0.05)
tested.err.plot.map(figsize=(10, 4))
plt.show()

# %%
# The data are chunked, so the result could not warn us. We check its flags instead. The flags are
# statistical tests too, so a few false alarms among hundreds of points are normal.

print(trend.err.health())

# %%
# Why autocorrelation matters
# ---------------------------
# An ordinary regression assumes that the months are independent. In the southern hemisphere, where
# there is no trend, it finds one at far more than 5% of the points.

south = tas.sel(lat=slice(None, -30)).compute()
anomalies = south.groupby("time.month") - south.groupby("time.month").mean()
columns = anomalies.values.reshape(600, -1).T
ordinary = [stats.linregress(years, column).pvalue for column in columns]
ours = tested.sel(lat=south.lat)

print(f"ordinary regression, p < 0.05: {np.mean(np.less(ordinary, 0.05)):.0%}")
print(f"xerr, p < 0.05:                {(ours.tas_p_value < 0.05).mean():.0%}")
print(f"xerr, stippled:                {ours.tas_significant.mean():.0%}")

# %%
# The global mean
# ---------------
# Neighbouring points are correlated, so you cannot get the error of an area average from the map of
# errors. Name the dimensions to average over, and pass the areas as weights.

area = np.cos(np.deg2rad(tas.lat))
overall = tas.err.trend(["time", "lat", "lon"], cycle="year", weights=area, rng=1)
exact = true_trend.where(tas.isel(time=0).notnull()).weighted(area).mean()
print(overall.err.table().assign(exact=exact.values.round(5)))
