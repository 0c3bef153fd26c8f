"""The log of LAMMPS: a table for each run, with messages between its rows."""

import re
from collections.abc import Sequence

from xerr._readers.options import Options
from xerr._readers.rows.dialect import is_numeral
from xerr._readers.rows.layout import Layout
from xerr._readers.rows.reading import read_rows
from xerr._readers.source import Source
from xerr._readers.table import Table

END = re.compile(r"^Loop time of ")
_MEMORY = re.compile(r"^(?:Per MPI rank memory allocation|Memory usage per processor)")
_HEADER = re.compile(r"^ *Step(?:[ \t]+[A-Za-z][\w/\[\]*.:-]*)+[ \t]*$")
_SHAKE = re.compile(r"(?:SHAKE|RATTLE) stats .* on step (\d+)")
_NUMBER = r"[-+]?(?:[\d.,]+(?:[eE][-+]?\d+)?|(?i:nan|inf)\S*)"
_NUMBERS = re.compile(rf"\s*(?:{_NUMBER}(?:\s+|$))++")


def recognises(source: Source, options: Options) -> bool:
    if options.header not in ("auto", None):
        return False
    is_log = source.says(END.pattern) or source.says(r"^LAMMPS \(") or source.says(_SHAKE.pattern)
    return bool(source.says(_MEMORY.pattern) or (is_log and source.says(_HEADER.pattern)))


def read(source: Source, options: Options) -> Table:
    headers = _blank_all_but_runs(source)
    if not headers:
        raise source.error(None, "is a log of LAMMPS that holds no thermodynamic output.")

    def declared(indices: Sequence[int], width: int) -> list[str] | None:
        return next((source.lines[i].split() for i in reversed(indices) if i in headers), None)

    return read_rows(source, options, Layout(declared, END, is_regular=True))


def warn_of_plain_runs(source: Source) -> None:
    """For the other styles of output, where a log mixes them with this one."""
    headers = [index for index, line in enumerate(source.lines) if _HEADER.match(line)]
    source.warn_of_all(headers, "left out the run below {}, which is written in another style.")


def _blank_all_but_runs(source: Source) -> set[int]:
    """Leave each run's header and rows, and the lines that end all but the last run."""
    lines, odd = source.lines, []
    headers: dict[int, str] = {}

    def is_header(line: str) -> bool:  # `run ... pre no` does not announce its own
        return bool(_HEADER.match(line)) or line == next(reversed(headers.values()), None)

    width, is_announced, shake_step, last_end = 0, False, 0, None
    for index, line in enumerate(lines):
        cells = line.split()
        if width and _NUMBERS.fullmatch(line):
            # Below its heading, SHAKE prints rows that begin with the number of a bond type.
            is_type = len(cells) != width or (cells[0].isdecimal() and int(cells[0]) < shake_step)
            if not (shake_step and is_type):
                shake_step = 0
                if len(cells) == width or index == len(lines) - 1:
                    continue
                odd.append(index)
        elif (is_announced and cells and cells[0] != "WARNING:") or is_header(line):
            headers[index] = line
            width, is_announced, shake_step, last_end = len(cells), False, 0, None
            continue
        elif width and END.match(line):
            width, last_end = 0, index
            continue
        elif _MEMORY.match(line) or line.startswith("LAMMPS ("):
            width, is_announced = 0, bool(_MEMORY.match(line))
        elif shake := _SHAKE.match(line):
            shake_step = int(shake[1])
        elif width and cells[1:] and cells[0].isdecimal() and is_numeral(cells[1]):
            odd.append(index)
        if index not in odd[-1:]:
            lines[index] = ""
    source.warn_of_all(odd, "skipped {}, which is not a whole row of the run.")
    for index in odd if last_end is None else [*odd, last_end]:
        lines[index] = ""
    return set(headers)
