"""A user's function as it is now. A lazy result calls it later, when a loop may have moved on."""

import sys
import sysconfig
import threading
from contextlib import suppress
from types import ModuleType
from typing import Any

import cloudpickle

_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_REGISTRY = threading.Lock()  # cloudpickle's list of modules is global


def frozen(function: Any) -> Any:
    """A copy of the function and of all that it refers to, unless that cannot be pickled."""
    own = [module for module in list(sys.modules.values()) if _is_users(module)]
    for by_value in own, []:
        with _REGISTRY, suppress(Exception):
            return _copy(function, by_value)
    return function


def _copy(function: Any, by_value: list[ModuleType]) -> Any:
    """cloudpickle would only refer to a function that can be imported, and share its globals."""
    registered = cloudpickle.list_registry_pickle_by_value()
    added = {module for module in by_value if module.__name__ not in registered}
    try:
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        return cloudpickle.loads(cloudpickle.dumps(function))
    finally:
        for module in added:
            with suppress(ValueError):
                cloudpickle.unregister_pickle_by_value(module)


def _is_users(module: Any) -> bool:
    """Whether a module is neither installed nor built in."""
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    if not isinstance(file, str) or file.startswith(_INSTALLED) or "site-packages" in file:
        return False
    return module.__name__.partition(".")[0] != "xerr" and module.__name__ in sys.modules
