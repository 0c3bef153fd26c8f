"""Types of the values that options take."""

import argparse
import contextlib

from xerr._statistics.named import NAMED

STATISTICS = list(NAMED)


def or_none(text: str) -> str | None:
    return None if text.lower() == "none" else text


def count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    with contextlib.suppress(ValueError):
        if float(text) >= 0 and float(text).is_integer():
            return int(float(text))
    raise argparse.ArgumentTypeError(f"give a whole number, not {text!r}")


def seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"give a whole number from 0, not {text!r}")
    return int(text)
