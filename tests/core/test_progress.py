"""Long work shows its progress, but only to someone who is watching."""

import io
import sys
import threading

import dask
import numpy as np
import pytest
from processes import ar1, series

import xerr

pytestmark = pytest.mark.threads


class Screen(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty, self.is_written = lambda: is_terminal, threading.Event()

    def write(self, text):
        self.is_written.set()
        return super().write(text)


@pytest.mark.parametrize("place", ["terminal", "notebook"])
def test_long_work_shows_a_bar(place, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen(place == "terminal"))
    if place == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", sys)

    def slow(a):
        assert screen.is_written.wait(60)
        return a

    with dask.config.set({"xerr.progress-delay": 0.01}):
        xerr.gamma(series(ar1(0, 500, 0)), of_means=slow)
    assert screen.getvalue().startswith("\rgamma [ ")
    assert "] 100% " in screen.getvalue().split("\r")[-1]


@pytest.mark.parametrize(("is_terminal", "delay"), [(False, 1e-6), (True, None), (True, 3600)])
def test_silence_in_a_log_when_turned_off_and_for_short_work(is_terminal, delay, monkeypatch):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(sys, "stderr", screen := Screen(is_terminal))
    with dask.config.set({"xerr.progress-delay": delay}):
        xerr.gamma(series(ar1(0, 500, 0)), of_means=np.exp)
    assert not screen.getvalue()
