"""What the tests and the docstrings' examples have in common."""

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def _default_print_options():
    """Importing pyerrors changes how NumPy prints, which must not reach a later example."""
    with np.printoptions(formatter=None):
        yield
