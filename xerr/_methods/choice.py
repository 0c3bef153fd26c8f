"""`method="sbootstrap"` and that estimator's own arguments, as a `Method`."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from xerr._methods import block_bootstrap, blocking, jackknife, stationary_bootstrap
from xerr._methods.gamma import Gamma
from xerr._methods.method import Method
from xerr._methods.runs import Runs
from xerr._options import checks
from xerr._options.options import DEFAULT_CHOICE, DEFAULTS


def chosen(arguments: Mapping[str, Any]) -> Method:
    """From the keywords of a call, among which there may be others."""
    given = {name: arguments.get(name, default) for name, default in DEFAULT_CHOICE.items()}
    name = checks.choice("method", given.pop("method"), _BUILDERS)
    own = {k: given.pop(k) for k in inspect.signature(_BUILDERS[name]).parameters}
    given.pop("rng", None)  # a method that draws nothing gives the same for every seed
    if foreign := [k for k, v in given.items() if v != DEFAULTS[k]]:
        raise TypeError(
            f"method={name!r} does not take {foreign[0]}. It takes {', '.join(own) or 'nothing'}."
        )
    return _BUILDERS[name](**own)


_BUILDERS: dict[str, Callable[..., Method]] = {
    "sbootstrap": stationary_bootstrap.configured,
    "bootstrap": block_bootstrap.configured,
    "jackknife": jackknife.configured,
    "blocking": blocking.configured,
    "gamma": lambda window: Gamma(window=window),
    "runs": lambda: Runs(),
}
