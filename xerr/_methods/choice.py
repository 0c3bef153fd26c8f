"""`method="sbootstrap"` and that estimator's own arguments, as a `Method`.

A function takes `**options: Unpack[MethodOptions]`, is decorated by `with_method` beneath
`analysis`, and begins with ``method, shared = chosen(options)``.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, TypedDict, get_args, get_type_hints

from xerr._methods import block_bootstrap as bootstrap
from xerr._methods import blocking, jackknife
from xerr._methods import stationary_bootstrap as sbootstrap
from xerr._methods.gamma import Gamma
from xerr._methods.method import Method
from xerr._methods.runs import Runs
from xerr._options import checks
from xerr._options.signatures import F, Options


class Choice(TypedDict, total=False):
    """The estimator, and the arguments of all of them. The one that is chosen checks its own."""

    method: Annotated[str, "sbootstrap", checks.as_given]
    n_resamples: Annotated[int, 1000, checks.as_given]
    block_length: Annotated[float | Literal["auto"], "auto", checks.as_given]
    interval: Annotated[str, "calibrated", checks.as_given]
    scheme: Annotated[str, "blocks", checks.as_given]
    n_blocks: Annotated[int | Literal["auto"] | None, "auto", checks.as_given]
    bias_correction: Annotated[bool, False, bool]
    criterion: Annotated[str, "auto", checks.as_given]
    window: Annotated[str | int, "auto", checks.as_given]
    rng: Annotated[checks.Rng, None, checks.as_given]
    keep_replicates: Annotated[bool, False, bool]


class MethodOptions(Choice, Options):
    """What a function takes that lets its user choose the estimator."""


_DEFAULTS = {k: get_args(v)[1] for k, v in get_type_hints(Choice, include_extras=True).items()}
_DOCS = """\
method : str, default "sbootstrap"
    The estimator: "sbootstrap", "bootstrap", "jackknife", "blocking", "gamma" or "runs". Its own
    arguments may be given too, and those of the others are refused.
block_length : float or "auto", default "auto"
    As in `sbootstrap` and `bootstrap`.
scheme : str, default "blocks"
    As in `bootstrap`.
n_blocks : int or "auto", default "auto"
    As in `jackknife` and `blocking`.
bias_correction : bool, default False
    As in `jackknife`.
criterion : str, default "auto"
    As in `blocking`.
window : str or int, default "auto"
    As in `gamma`.
"""


def with_method(function: F) -> F:
    """Describe the arguments of `Choice` in a docstring that has the section "Parameters"."""
    if function.__doc__:  # not under python -OO
        marker = "Parameters\n----------\n"
        function.__doc__ = inspect.cleandoc(function.__doc__).replace(marker, marker + _DOCS)
    return function


def chosen(options: Mapping[str, Any]) -> tuple[Method, dict[str, Any]]:
    """The method that the options ask for, and the shared ones among them."""
    given = _DEFAULTS | {k: v for k, v in options.items() if k in _DEFAULTS}
    name = checks.choice("method", given.pop("method"), _BUILDERS)
    own = {k: given.pop(k) for k in inspect.signature(_BUILDERS[name]).parameters}
    given.pop("rng", None)  # a method that draws nothing gives the same for every seed
    if foreign := [k for k, v in given.items() if v != _DEFAULTS[k]]:
        raise TypeError(
            f"method={name!r} does not take {foreign[0]}. It takes {', '.join(own) or 'nothing'}."
        )
    return _BUILDERS[name](**own), {k: v for k, v in options.items() if k not in _DEFAULTS}


_BUILDERS: dict[str, Callable[..., Method]] = {
    "sbootstrap": sbootstrap.configured,
    "bootstrap": bootstrap.configured,
    "jackknife": jackknife.configured,
    "blocking": blocking.configured,
    "gamma": lambda window: Gamma(window=window),
    "runs": lambda: Runs(),
}
