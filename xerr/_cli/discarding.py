"""`--discard`: leave out the start of each series."""

import argparse
import contextlib
from fractions import Fraction
from typing import Any

import numpy as np
import xarray as xr

from xerr._cli.console import say
from xerr._cli.selection import Samples
from xerr._cli.writing import estimated
from xerr._samples import discarding


def add_option(group: "argparse._ActionsContainer") -> None:
    group.add_argument(
        "--discard",
        type=_amount,
        default=0,
        metavar="N",
        help="the burn-in to drop: a number of samples, a percentage like 10%%, or auto",
    )


def count(samples: Samples, amount: int | Fraction | str) -> int:
    """How many samples all series lose alike."""
    return discarding.count(amount, samples.n)


def keywords(samples: Samples, amount: int | Fraction | str) -> dict[str, Any]:
    return {"discard": amount if amount == "auto" else count(samples, amount)} if amount else {}


def tell(result: xr.Dataset, samples: Samples) -> None:
    """What "auto" has cut."""
    cuts = []
    for name in estimated(result):
        least, most = (int(end(result[f"{name}_discarded"])) for end in (np.min, np.max))
        if most:
            cuts.append(f"{least} to {most} of {name}" if least < most else f"{most} of {name}")
        if most >= 0.45 * samples.n:
            say(f"warning: {name} may never equilibrate: the cut is near its limit, half the run")
    say(f"samples discarded: {', '.join(cuts) or 'none'}")


def _amount(text: str) -> int | Fraction | str:
    if text == "auto" or text.isdecimal():
        return text if text == "auto" else int(text)
    with contextlib.suppress(ValueError, ZeroDivisionError):
        number = Fraction(text[:-1]) / 100 if text.endswith("%") else Fraction(text)
        if 0 <= number < 1:
            return number
        if number > 1 and number.denominator == 1 and not text.endswith("%"):
            return int(number)
    raise argparse.ArgumentTypeError(
        f"give a count, a percentage below 100%, or auto, not {text!r}"
    )
