"""What the tests and the docstrings' examples have in common."""

import gc
import os

import dask
import numpy as np
import pytest


def pytest_configure():
    # For the processes that run the tests. Idle BLAS threads spin, and take each other's cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    # The modules live to the end, so the garbage collector need not walk them again and again.
    gc.freeze()


@pytest.fixture(autouse=True)
def _default_print_options():
    """Importing pyerrors changes how NumPy prints, which must not reach a later example."""
    with np.printoptions(formatter=None):
        yield


@pytest.fixture(autouse=True)
def _threads(request):
    """On small data a second thread only costs time, so tests ask for more with a mark."""
    with dask.config.set(num_workers=2 if request.node.get_closest_marker("threads") else 1):
        yield
