"""Print errors, warnings and notes on one line each, with options in place of keywords."""

import ast
import contextlib
import io
import re
import shlex
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from xerr._engine.health import ReliabilityWarning

# The library's messages name keywords, as in `table=0`. The command has an option for each.
_WORDS = (
    "names|header|time|table|restart|delimiter|decimal|encoding|dim|algorithm|start|seed|weights|"
    "discard|missing|axis"
)
_COMPOUNDS = (
    "chain_dim|confidence_level|n_resamples|block_length|n_blocks|n_samples|n_chains|n_warmup|"
    "sweeps_per_sample|snapshot_every|log_weights|tau_exp"
)
_KEYWORD = re.compile(
    rf"""(?: (?<=\s)(?:{_WORDS})(?==) | (?<!\S)(?:{_COMPOUNDS})(?=[=\ ]) )
    (?: =(?:None|'[^']*'|"\w+"|-?\d+|) | (?=\ ) )
    (?![\w/]|\.\w)  # not the start of a file's name""",
    re.VERBOSE,
)
_TEXT = r"""(?:'(?:[^'\\]|\\[\\'])*'|"[^"\\]*")"""
_NAMES = re.compile(rf"(?<=\s)names=(\[{_TEXT}(?:, {_TEXT})*\])")
_VALUE = rf"(?:{_TEXT}|-?\d+(?:\.\d+)?(?:e[-+]\d+)?)"
_MISSING = re.compile(rf"(?<=pass\s)missing=({_VALUE}|\[{_VALUE}(?:, {_VALUE})*\])")
_PYTHON_ADVICE = {
    r"warmup=True": "--warmup",
    r"Pool them only if they are replicas": "Unless they are replicas, add --chain-dim none",
    r"After a restart, or files joined.*": (
        "Correct the file, or pass --time none if the samples are in order and only their labels "
        "are not."
    ),
    r"Rename or drop the variable of that name first": "Leave one out with --variables",
    r"Choose (with )?variable=": "Choose --variables",
    r", and select with \.isel\(.*": "",
    r"Leave it out to start anew": "Pass --overwrite to start anew",
    r"give it to summarize": "give it to `xerr summarize`",
    r"with \.sel\(\)": "with --select",
    r"Run the call to generate again": "Run `xerr ising` on it",
}


def say(message: str) -> None:
    line = "".join(c if c.isprintable() else " " for c in message.strip())
    print(f"xerr: {line}", file=sys.stderr)


def explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, ValueError | TypeError | OSError | ImportError | RuntimeError):
        return _reworded(str(error))
    return f"{type(error).__name__}: {error} (--traceback shows where)"


@contextlib.contextmanager
def plain_output() -> Iterator[None]:
    """Show each warning once, as one line, and let no name fail to print."""
    seen = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            say(f"warning: {_reworded(str(message))}")

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", ReliabilityWarning)  # the report explains the flags
        warnings.showwarning = show
        yield


def _reworded(message: str) -> str:
    for advice, replacement in _PYTHON_ADVICE.items():
        message = re.sub(advice, replacement, message)
    message = _NAMES.sub(lambda m: f"--names {shlex.join(ast.literal_eval(m[1]))}", message)
    message = _MISSING.sub(_as_missing, message)
    return _KEYWORD.sub(_as_option, message)


def _as_missing(match: re.Match[str]) -> str:
    given = ast.literal_eval(match[1])
    values = [str(value) for value in (given if isinstance(given, list) else [given])]
    # argparse would take values such as -1e+30 and --- for options.
    if any(re.fullmatch(r"-(?!\d+(\.\d+)?$).+", value) for value in values):
        return " ".join(f"--missing={shlex.quote(value)}" for value in values)
    return f"--missing {shlex.join(values)}"


def _as_option(match: re.Match[str]) -> str:
    keyword, _, value = match[0].partition("=")
    value = "none" if value == "None" else value.strip('"')
    return f"--{keyword.replace('_', '-')} {value}".rstrip()
