import dask
import pytest


@pytest.fixture(autouse=True)
def one_core():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr("xerr.ising._stores.SYNC", False)
