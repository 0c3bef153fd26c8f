"""Chains as a lazy Dataset: each chunk is a task that resumes from the chunk before it."""

from __future__ import annotations

import functools
import operator
from typing import Any, Literal

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import ArrayLike, NDArray

from xerr._options.signatures import with_hints
from xerr.ising._settings import (
    ATTRS,
    Algorithm,
    Point,
    Seed,
    Settings,
    Start,
    check_length,
    check_settings,
)

_MAX_CHUNKS = 2**20


@with_hints
def simulate(
    L: ArrayLike,
    temperature: ArrayLike,
    n_samples: int,
    *,
    ndim: int = 2,
    algorithm: Algorithm = "wolff",
    sweeps_per_sample: int = 1,
    n_warmup: int | Literal["auto"] = "auto",
    start: Start = "random",
    n_chains: int | None = None,
    structure_factor: bool = False,
    snapshot_every: int | None = None,
    time_chunk: int | None = None,
    rng: Seed = None,
) -> xr.Dataset:
    """Simulate the Ising model, H = −Σ sᵢsⱼ, on periodic lattices.

    Nothing runs until the result is computed, and it runs again each time: call ``.compute()``
    to keep the samples, or use `generate` to store them.

    Parameters
    ----------
    L : int or list of int
        Linear sizes, from 2 up to 4096 in two dimensions and 256 in three.
    temperature : float or list of float
        Temperatures, in units of J/k_B.
    n_samples : int
        Samples in each chain.
    ndim : {2, 3}
        Square or cubic lattice.
    algorithm : {"wolff", "swendsen-wang", "metropolis", "metropolis-random", "heatbath"}
        ``"metropolis"`` and ``"heatbath"`` sweep in checkerboard order. A Wolff sweep is a fixed
        number of clusters, which on average flip about as many spins as there are sites.
    sweeps_per_sample : int
        Sweeps before each sample.
    n_warmup : int or "auto"
        Sweeps of `algorithm` to discard. ``"auto"`` reaches equilibrium by Swendsen-Wang sweeps,
        whatever the algorithm; 0 shows the relaxation from `start`.
    start : {"random", "aligned", "antialigned"}
        The spins before the warm-up: random, all up, or a checkerboard.
    n_chains : int, optional
        Run this many independent chains, along a dim ``chain``.
    structure_factor : bool
        Also record ``structure_factor``, ``|Σ s exp(ik·x)|² / N`` at k = 2π/L, averaged over the
        axes. Its analogue at k = 0 is N m².
    snapshot_every : int, optional
        Also record ``spins``, the whole lattice, at the last of every so many samples.
    time_chunk : int, optional
        Samples in a chunk. It has no effect on the values.
    rng : int, numpy.random.Generator or numpy.random.SeedSequence, optional
        The seed, which is recorded in the attributes. A chain does not depend on which other
        sizes, temperatures or chains are simulated with it.

    Returns
    -------
    xarray.Dataset
        The energy ``e`` and signed magnetization ``m`` per spin, with dims
        ``(L, temperature, [chain,] time)``.

    See Also
    --------
    generate, exact

    Examples
    --------
    >>> from xerr import ising
    >>> ds = ising.simulate(L=[8, 16], temperature=2.0, n_samples=5000, rng=1)
    >>> dict(ds.e.sizes)
    {'L': 2, 'temperature': 1, 'time': 5000}
    >>> round(float(ds.e.sel(L=16).mean()), 1)
    -1.7
    """
    settings = check_settings(
        L,
        temperature,
        ndim=ndim,
        algorithm=algorithm,
        sweeps_per_sample=sweeps_per_sample,
        n_warmup=n_warmup,
        start=start,
        n_chains=n_chains,
        structure_factor=structure_factor,
        snapshot_every=snapshot_every,
        rng=rng,
    )
    n_samples, chunk = check_length(settings, n_samples, time_chunk)
    if settings.snapshot_every:
        chunk = min(chunk, settings.snapshot_every * settings.snapshots_per_chunk)
    n_chunks = int(np.prod(settings.grid)) * -(-n_samples // chunk)
    if n_chunks > _MAX_CHUNKS:
        raise ValueError(
            f"this run has {n_chunks:,} chunks, and the limit of simulate is {_MAX_CHUNKS:,}: "
            "use generate, or fewer and longer chunks"
        )
    coords = {name: (name, values, ATTRS[name]) for name, values in settings.coords.items()}
    edges = np.array([*range(0, n_samples, chunk), n_samples])
    return xr.Dataset(_variables(settings, edges), coords, settings.attrs)


def _variables(settings: Settings, edges: NDArray[np.int64]) -> dict[str, xr.Variable]:
    """The lazy variables, for chunks that begin and end at `edges`."""
    token = tokenize(repr(settings), settings.attrs, edges)
    run = f"ising-{token}"
    points = list(settings.points())
    runs: dict[Any, Any] = {}
    for point in points:
        previous = None
        for i, length in enumerate(np.diff(edges).tolist()):
            key = (run, *point.position, i)
            runs[key] = (functools.partial(_advance, settings, point, length), previous)
            previous = key

    def variable(name: str, dim: str, lengths: Any, sizes: dict[str, int], dtype: type) -> Any:
        layer, filled = f"{name}-{token}", np.flatnonzero(lengths).tolist()
        tasks = {
            (layer, *point.position, j, *[0] * len(sizes)): (
                operator.itemgetter(name),
                (run, *point.position, i),
            )
            for point in points
            for j, i in enumerate(filled)
        }
        graph = HighLevelGraph({run: runs, layer: tasks}, {run: set(), layer: {run}})
        chunks = (
            *[(1,) * size for size in settings.grid],
            tuple(lengths[filled].tolist()),
            *[(size,) for size in sizes.values()],
        )
        array = da.Array(graph, layer, chunks, meta=np.empty((0,) * len(chunks), dtype))
        return xr.Variable((*settings.coords, dim, *sizes), array, ATTRS[name])

    variables = {
        name: variable(name, "time", np.diff(edges), {}, np.float64) for name in settings.series
    }
    if settings.snapshot_every:
        lengths = np.diff(edges // settings.snapshot_every)
        sizes = settings.snapshot_sizes
        variables["spins"] = variable("spins", "snapshot", lengths, sizes, np.float32)
    return variables


def _advance(
    settings: Settings, point: Point, n_samples: int, previous: dict[str, Any] | None
) -> dict[str, Any]:
    from xerr.ising._chain import Chain  # Numba is slow to import, and only workers need it

    if previous is None:
        chain = Chain.start(settings, point)
    else:
        chain = Chain(settings, point, previous["checkpoint"])
    leading = (np.newaxis,) * len(point.position)
    blocks = {name: values[leading] for name, values in chain.advance(n_samples).items()}
    return {**blocks, "checkpoint": chain.checkpoint()}
