"""However long the run, Dask holds only a few chunks at once: they are counted, not weighed."""

import dask
import numpy as np
import pytest
import xarray as xr
from dask.callbacks import Callback

import xerr

pytestmark = pytest.mark.threads

SIZE, N_CHUNKS = 1 << 14, 24
CALLS = {
    "mean": xerr.gamma,
    "discard": lambda ds, **own: xerr.gamma(ds, discard="auto", **own),
    "quantile": lambda ds, **own: xerr.quantile(ds, 0.3, method="gamma", **own),
    "trend": lambda ds, **own: xerr.trend(ds, method="gamma", **own),
    "angle": lambda ds, **own: xerr.gamma(
        ds.assign(x=ds.x.assign_attrs(periodic_range=[0, 2])), **own
    ),
    "statistic": lambda ds, **own: xerr.tau(ds, statistic="var", **own),
}


class Held(Callback):
    most = 0

    def _posttask(self, key, result, graph, state, worker):
        sizes = [value.size for value in state["cache"].values() if isinstance(value, np.ndarray)]
        self.most = max(self.most, sum(size >= SIZE for size in sizes))


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    x, y, z, w = np.random.default_rng(0).random((4, N_CHUNKS * SIZE), "f4")
    ds = xr.Dataset({"x": (("run", "time"), [x, z]), "y": ("time", y), "w": ("time", w)})
    path = tmp_path_factory.mktemp("memory") / "archive.zarr"
    ds.chunk(run=1, time=SIZE).to_zarr(path, consolidated=False)
    return xr.open_zarr(path, consolidated=False)


@pytest.mark.parametrize("name", CALLS)
def test_shared_weights_and_second_reads_are_not_held(archive, name):
    expected = CALLS[name](archive.compute(), weights="w")
    with dask.config.set({"xerr.max-task-memory": "20 MB"}), Held() as held:
        found = CALLS[name](archive, weights="w").compute(scheduler="synchronous")
    assert 0 < held.most < N_CHUNKS / 2
    xr.testing.assert_allclose(found, expected)
