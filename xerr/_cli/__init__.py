"""The `xerr` command. Each subcommand is a file that defines its options and runs."""

import argparse
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from xerr._cli import analyze, compiling, console, demo, ising, summarize
from xerr._version import __version__

_COMMANDS = {"analyze": analyze, "summarize": summarize, "ising": ising, "demo": demo}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        parser = _parser()
        args = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    if args.command is None:
        parser.print_help(sys.stderr)
        return 2

    try:
        with console.plain_output(), compiling.notice():
            _COMMANDS[args.command].run(args)
            sys.stdout.flush()
    except KeyboardInterrupt:
        console.say("interrupted")
        return 130
    except BrokenPipeError:  # as in `xerr ... | head`; the flush at exit would complain again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if args.traceback:
            raise
        console.say(f"error: {console.explain(error)}")
        return 1
    return 0


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        console.say(f"error: {message}. See `{self.prog} --help`.")
        sys.exit(2)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="xerr",
        description="Trustworthy error bars for correlated simulation data.",
        epilog="Start with `xerr demo`, or `xerr analyze FILE`.",
    )
    parser.add_argument("--version", action="version", version=f"xerr {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, module in _COMMANDS.items():
        command = commands.add_parser(name, help=module.SUMMARY, description=module.SUMMARY)
        module.add_options(command)
        command.add_argument("--traceback", action="store_true", help="show an error in full")
    return parser
