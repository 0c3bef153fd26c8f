"""The checked arguments of a run, and the layout and description of its data."""

import math
import numbers
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xerr._version import __version__

Algorithm = Literal["wolff", "swendsen-wang", "metropolis", "metropolis-random", "heatbath"]
Start = Literal["random", "aligned", "antialigned"]
Seed = int | np.integer | np.random.Generator | np.random.SeedSequence | None

MAX_SITES = 2**24
MAX_CHAINS = 2**20
MAX_COUNT = 2**38
_MAX_TIME_CHUNK = 2**24
_SNAPSHOT_CHUNK_SITES = 2**20

ATTRS = {
    "L": {"long_name": "linear lattice size", "units": "1"},
    "temperature": {"long_name": "temperature", "units": "J/k_B"},
    "chain": {"long_name": "independent chain"},
    "e": {"long_name": "energy per spin", "units": "J"},
    "m": {"long_name": "magnetization per spin", "units": "1"},
    "structure_factor": {"long_name": "structure factor at k = 2 pi / L", "units": "1"},
    "spins": {"long_name": "spin configuration", "units": "1"},
    "specific_heat": {"long_name": "specific heat per spin", "units": "k_B"},
}


class Point(NamedTuple):
    """One chain of the grid, and its position along the dims that come before time."""

    position: tuple[int, ...]
    L: int
    temperature: float
    chain: int


@dataclass(frozen=True)
class Settings:
    """Everything that decides the data. The number of samples only decides where they stop."""

    L: tuple[int, ...]
    temperature: tuple[float, ...]
    ndim: int
    algorithm: str
    sweeps_per_sample: int
    n_warmup: int | str
    start: str
    n_chains: int | None
    structure_factor: bool
    snapshot_every: int | None
    seed: int

    @property
    def coords(self) -> dict[str, NDArray[Any]]:
        coords = {"L": np.array(self.L, np.int64), "temperature": np.array(self.temperature)}
        if self.n_chains is not None:
            coords["chain"] = np.arange(self.n_chains, dtype=np.int64)
        return coords

    @property
    def grid(self) -> tuple[int, ...]:
        sizes = len(self.L), len(self.temperature)
        return sizes if self.n_chains is None else (*sizes, self.n_chains)

    @property
    def series(self) -> tuple[str, ...]:
        """The variables along time."""
        return ("e", "m", "structure_factor") if self.structure_factor else ("e", "m")

    @property
    def snapshot_sizes(self) -> dict[str, int]:
        """The dims of one snapshot: those of the largest lattice."""
        return dict.fromkeys("zyx"[-self.ndim :], max(self.L))

    @property
    def snapshots_per_chunk(self) -> int:
        return max(1, _SNAPSHOT_CHUNK_SITES // max(self.L) ** self.ndim)

    @property
    def attrs(self) -> dict[str, Any]:
        """Only strings and 64-bit integers, which NetCDF can hold too."""
        names = ["ndim", "algorithm", "sweeps_per_sample", "n_warmup", "start", "snapshot_every"]
        return {
            "model": "Ising, H = -J sum s_i s_j over nearest neighbours, periodic boundaries",
            **{name: getattr(self, name) for name in names if getattr(self, name) is not None},
            "seed": self.seed if self.seed < 2**63 else str(self.seed),
            "xerr_version": __version__,
            "numpy_version": np.__version__,
        }

    def points(self) -> Iterator[Point]:
        for index in np.ndindex(self.grid):
            chain = 0 if self.n_chains is None else index[2]
            yield Point(index, self.L[index[0]], self.temperature[index[1]], chain)


def check_settings(
    L: ArrayLike,
    temperature: ArrayLike,
    *,
    ndim: int,
    algorithm: str,
    sweeps_per_sample: int,
    n_warmup: int | str,
    start: str,
    n_chains: int | None,
    structure_factor: bool,
    snapshot_every: int | None,
    rng: Seed,
) -> Settings:
    _check_choice("ndim", ndim, (2, 3))
    _check_choice("algorithm", algorithm, get_args(Algorithm))
    _check_choice("start", start, get_args(Start))
    _check_choice("structure_factor", structure_factor, (False, True))
    if isinstance(n_warmup, str) and n_warmup != "auto":
        raise ValueError(f"n_warmup must be 'auto' or a number of sweeps, not {n_warmup!r}")
    for labels in (L, temperature):
        if isinstance(labels, range):  # before it is spelt out
            check_chains(len(labels))
    sizes = _axis("L", check_sizes(L))
    if max(sizes) ** int(ndim) > MAX_SITES:
        raise ValueError(
            f"L={max(sizes)} is beyond the limit of {MAX_SITES:,} sites: "
            f"the largest L in {ndim} dimensions is {round(MAX_SITES ** (1 / ndim))}"
        )
    settings = Settings(
        L=sizes,
        temperature=_axis("temperature", check_temperatures(temperature)),
        ndim=int(ndim),
        algorithm=str(algorithm),
        sweeps_per_sample=_count("sweeps_per_sample", sweeps_per_sample),
        n_warmup="auto" if n_warmup == "auto" else _count("n_warmup", n_warmup, least=0),
        start=str(start),
        n_chains=None if n_chains is None else _count("n_chains", n_chains),
        structure_factor=bool(structure_factor),
        snapshot_every=None if snapshot_every is None else _count("snapshot_every", snapshot_every),
        seed=_seed(rng),
    )
    check_chains(math.prod(settings.grid))
    return settings


def check_chains(count: int) -> None:
    if count > MAX_CHAINS:
        raise ValueError(f"the grid has at least {count:,} chains, and the limit is {MAX_CHAINS:,}")


def check_length(settings: Settings, n_samples: int, time_chunk: int | None) -> tuple[int, int]:
    """The number of samples, and how many of them go in a chunk."""
    n_samples = _count("n_samples", n_samples)
    if settings.snapshot_every is not None and settings.snapshot_every > n_samples:
        raise ValueError(
            f"snapshot_every={settings.snapshot_every} exceeds n_samples={n_samples}, "
            "so no snapshot would be taken"
        )
    if time_chunk is None:
        # Not so short that an archive which is extended later ends up in tiny chunks.
        return n_samples, min(max(2 ** (n_samples - 1).bit_length(), 2**14), 2**18)
    return n_samples, _count("time_chunk", time_chunk, most=_MAX_TIME_CHUNK)


def check_sizes(L: ArrayLike) -> NDArray[np.int64]:
    values = _numbers("L", L)
    good = (values >= 2) & (values < 2**31) & (values == np.floor(values))
    if not good.all():
        raise ValueError(f"L must be a whole number from 2 to 2**31 - 1, not {values[~good][0]}")
    return values.astype(np.int64)


def check_temperatures(temperature: ArrayLike) -> NDArray[np.float64]:
    values = _numbers("temperature", temperature).astype(np.float64)
    good = np.isfinite(values) & (values > 0)
    if not good.all():
        raise ValueError(f"temperature must be positive and finite, not {values[~good][0]}")
    return values


def _numbers(name: str, given: ArrayLike) -> NDArray[Any]:
    values = np.asarray(given)
    if values.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a number or a list of numbers, not {given!r}")
    return values


def _axis(name: str, values: NDArray[Any]) -> tuple[Any, ...]:
    if values.ndim > 1 or values.size == 0:
        raise ValueError(f"{name} must be one number or a flat list, but has shape {values.shape}")
    check_chains(values.size)
    unique, counts = np.unique(values, return_counts=True)
    if counts.max() > 1:
        raise ValueError(f"{name} has duplicate values: {unique[counts > 1].tolist()}")
    return tuple(values.ravel().tolist())


def _check_choice(name: str, value: Any, choices: Sequence[Any]) -> None:
    if np.ndim(value) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def _count(name: str, value: Any, least: int = 1, most: int = MAX_COUNT) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not least <= float(value) <= most or value != math.floor(value):
        raise ValueError(f"{name} must be a whole number from {least} to {most:,}, not {value}")
    return int(float(value))


def _seed(rng: Seed) -> int:
    if rng is None:
        return secrets.randbits(63)
    if isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**63))
    if isinstance(rng, bool) or not isinstance(rng, int | np.integer):
        raise TypeError(f"rng must be an integer, a Generator, a SeedSequence or None, not {rng!r}")
    if rng < 0:
        raise ValueError(f"rng must not be negative, but is {rng}")
    return int(rng)
