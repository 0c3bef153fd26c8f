"""The shared arguments, once as the types that editors show and once as checked values."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, TypedDict

import xarray as xr

from xerr._options import checks

Dims = Hashable | Sequence[Hashable]
StatisticLike = str | Callable[..., Any]


class Derived(TypedDict, total=False):
    of_means: Callable[[Any], Any] | None
    independent: Dims
    pointwise: Dims


class Weights(TypedDict, total=False):
    weights: Hashable | xr.DataArray | None
    log_weights: Hashable | xr.DataArray | None


class Discard(TypedDict, total=False):
    discard: Any


class By(TypedDict, total=False):
    by: Any


class Slowest(TypedDict, total=False):
    tau_exp: float | Hashable | xr.DataArray | None


class Chains(TypedDict, total=False):
    chain_dim: Hashable | None


class Gaps(TypedDict, total=False):
    skipna: bool


class Level(TypedDict, total=False):
    confidence_level: float


class Binning(TypedDict, total=False):
    max_bins: int | Literal["auto"] | None


class Attrs(TypedDict, total=False):
    keep_attrs: bool | None


class OfSamples(Weights, Discard, By, Slowest, Chains, Gaps, Level, Binning, Attrs):
    """What any analysis of samples can take."""


class Shared(Derived, OfSamples):
    """What every estimator takes."""


class Named(TypedDict, total=False):
    method: str


class Settings(TypedDict, total=False):
    """The arguments of all methods. The one that is chosen checks its own."""

    n_resamples: int
    block_length: float | Literal["auto"]
    interval: str
    scheme: str
    n_blocks: int | Literal["auto"] | None
    bias_correction: bool
    criterion: str
    window: str | int
    rng: checks.Rng
    keep_replicates: bool


class Choice(Named, Settings):
    """A method, and its arguments."""


class WithMethod(Choice, Shared):
    """What a function takes that lets its user choose the method."""


DEFAULT_CHOICE: Choice = {
    "method": "sbootstrap",
    "n_resamples": 1000,
    "block_length": "auto",
    "interval": "calibrated",
    "scheme": "blocks",
    "n_blocks": "auto",
    "bias_correction": False,
    "criterion": "auto",
    "window": "auto",
    "rng": None,
    "keep_replicates": False,
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """The arguments of `Shared`, checked."""

    of_means: Callable[[Any], Any] | None = None
    independent: tuple[Hashable, ...] = ()
    pointwise: tuple[Hashable, ...] = ()
    weights: Any = None
    log_weights: Any = None
    discard: Any = None
    by: Any = None
    tau_exp: Any = None
    chain_dim: Hashable | None = None
    skipna: bool = True
    confidence_level: float = 0.6827
    max_bins: Any = "auto"
    keep_attrs: bool | None = None

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Options":
        """From the keywords of a call, among which there may be others."""
        own = {k: v for k, v in arguments.items() if k in Shared.__annotations__}
        return cls(**{k: _CHECKS[k](v) if k in _CHECKS else v for k, v in own.items()})

    @property
    def keeps_attrs(self) -> bool:
        given = xr.get_options()["keep_attrs"] if self.keep_attrs is None else self.keep_attrs
        return bool(given)  # xarray's "default" is true


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "of_means": checks.of_means,
    "independent": checks.dims,
    "pointwise": checks.dims,
    "weights": checks.weights,
    "log_weights": checks.weights,
    "discard": checks.discard,
    "tau_exp": checks.tau_exp,
    "skipna": bool,
    "confidence_level": checks.confidence_level,
    "max_bins": checks.max_bins,
}
DEFAULTS: dict[str, Any] = {field.name: field.default for field in fields(Options)} | {
    **DEFAULT_CHOICE
}
