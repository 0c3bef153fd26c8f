"""What a fresh process gets: the same numbers on any CPU, the same tokens, and cached code."""

import hashlib
import json
import os
import subprocess
import sys

import pytest

from xerr import ising

SCRIPT = """
import hashlib, json
from xerr import ising

report = {}
for algorithm in ["metropolis", "heatbath", "wolff", "swendsen-wang"]:
    ds = ising.simulate([5, 34], 2.3, 200, algorithm=algorithm, rng=1)
    digest = hashlib.sha256(ds.to_dataarray().compute(scheduler="sync").values).hexdigest()
    report[algorithm] = {"token": ds.e.data.name, "digest": digest[:16]}

from xerr.ising._cluster import swendsen_wang, wolff
from xerr.ising._multispin import checkerboard

kernels = swendsen_wang, wolff, checkerboard
report["compiled"] = sum(len(f.compiled.stats.cache_misses) for f in kernels)
print(json.dumps(report))
"""

# Archives resume across versions, so a change to these numbers needs a new archive format.
DIGESTS = {
    "metropolis": "a8183cd7a635617c",
    "heatbath": "cb453d89e8ebf0e1",
    "wolff": "d2a79ab2d936bbf7",
    "swendsen-wang": "9631cb4f90d0c8f3",
}


def run(**environment):
    command = [sys.executable, "-c", SCRIPT]
    return json.loads(subprocess.check_output(command, env={**os.environ, **environment}))


@pytest.fixture(scope="module")
def generic(tmp_path_factory):
    """Two processes in turn, compiled for the oldest CPU of this family: on x86, without AVX."""
    cache = str(tmp_path_factory.mktemp("numba"))
    environment = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": cache}
    return [run(**environment, PYTHONHASHSEED=seed) for seed in "12"]


@pytest.mark.parametrize("algorithm", DIGESTS)
@pytest.mark.slow
def test_numbers_and_tokens_are_the_same_in_every_process_and_on_every_cpu(generic, algorithm):
    ds = ising.simulate([5, 34], 2.3, 200, algorithm=algorithm, rng=1)
    digest = hashlib.sha256(ds.to_dataarray().values).hexdigest()[:16]
    assert digest == DIGESTS[algorithm]
    for report in generic:
        assert report[algorithm] == {"token": ds.e.data.name, "digest": digest}


def test_a_second_process_compiles_nothing(generic):
    assert [report["compiled"] for report in generic] == [3, 0]
