import pytest

from xerr import ising


@pytest.fixture(scope="package")
def runs():
    """Two overlapping runs of one small lattice."""
    ds = ising.simulate(8, [2.2, 2.6], 8000, structure_factor=True, rng=1)
    return ds.sel(L=8).compute()


@pytest.fixture(scope="package")
def sizes():
    """One run near Tc for each of three sizes."""
    return ising.simulate([8, 12, 16], 2.33, 20_000, rng=2).compute()
