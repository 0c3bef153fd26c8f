import dask
import pytest


@pytest.fixture(autouse=True)
def one_core():
    with dask.config.set(scheduler="synchronous"):
        yield
