"""Import matplotlib when the first plot is drawn, so that `import xerr` does without it."""

from types import ModuleType


def pyplot() -> ModuleType:
    """Return `matplotlib.pyplot`, or say how to install it."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib, which is in the `plot` extra: pip install 'xerr[plot]'"
        ) from error
    return plt
