"""YAML as LAMMPS writes it, alone or inside a log: a document of `keywords` and `data` per run."""

import re
from functools import partial
from typing import Any

import numpy as np
import yaml

from xerr._readers.formats.lammps_log import warn_of_plain_runs
from xerr._readers.options import Options
from xerr._readers.source import Source
from xerr._readers.table import Column, Table, renamed
from xerr._readers.table_choice import Part, choose, line_range

_START = r"^keywords: *\[.*\] *$"
# Anything else inside a document is a message. Rows hold no brackets, and so no aliases to any.
_OWN = re.compile(r"(?:data:| +\d+:| *- *\[[^][{}*&]*\]) *")
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # YAML 1.1 would take 1e-05 for text


def recognises(source: Source, options: Options) -> bool:
    return bool(source.says(_START) and source.says("^data: *$"))


def read(source: Source, options: Options) -> Table:
    warn_of_plain_runs(source)
    documents: list[list[int]] = []
    is_open, torn = False, []
    for index, line in enumerate(source.lines):
        if re.match(_START, line):
            documents.append([index])
            is_open = True
        elif line.startswith(("...", "---")):
            is_open = False
        elif is_open and _OWN.fullmatch(line):
            documents[-1].append(index)
        elif is_open and re.match(r"\W*\[[-\d]| *-[ \[]*$", line):
            torn.append(index)
    source.warn_of_all(torn, "dropped the unfinished row {}.")
    parts = [
        Part(
            line_range(source, d[0], d[-1]),
            partial(_table, source, d, options),
            len(_load(source, d[:1])["keywords"]),
        )
        for d in documents
        if d[2:]
    ]
    if not parts:
        raise source.error(None, "has no rows of numbers.")
    return choose(source, parts, options)


def _load(source: Source, indices: list[int]) -> Any:
    try:
        return yaml.load("\n".join(source.lines[i] for i in indices), _LOADER)
    except yaml.YAMLError as error:
        cause = getattr(error, "problem", error)
        raise source.error(indices[0], f"the YAML from here on is damaged ({cause}).") from None


def _table(source: Source, indices: list[int], options: Options) -> Table:
    document = _load(source, indices)
    labels, data = [str(label) for label in document["keywords"]], document.get("data") or []
    rows = [i for i in indices[1:] if source.lines[i].rstrip().endswith("]")]
    cells = [row for block in data.values() for row in block] if isinstance(data, dict) else data
    if len(cells) != len(rows) or not rows:
        raise source.error(indices[0], "the steps below repeat, or have no rows.")
    values = np.empty((len(labels), len(rows)))
    for i, (index, row) in enumerate(zip(rows, cells, strict=True)):
        try:
            values[:, i] = np.array([float(cell) for cell in row]).reshape(len(labels))
        except ValueError:
            raise source.error(
                index, f"{source.quote(index)} is not {len(labels)} numbers."
            ) from None
    columns = [Column(label, column) for label, column in zip(labels, values, strict=True)]
    table = Table(columns, source.numbers(rows))
    return renamed(
        source, _by_step(source, table, data) if isinstance(data, dict) else table, options.names
    )


def _by_step(source: Source, table: Table, data: dict[str, list[Any]]) -> Table:
    """`fix ave/time` in vector mode has a list of rows under each step."""
    steps, sizes = list(data), [len(block) for block in data.values()]
    if sizes[-1] < sizes[0]:
        source.warn(None, f"dropped the step {steps.pop()}, which is cut off.")
    if any(size != sizes[0] for size in sizes[: len(steps)]):
        raise source.error(None, "the number of rows changes from step to step.")
    table = table.take(slice(len(steps) * sizes[0]))
    columns = [Column(c.label, c.values.reshape(-1, sizes[0]), ("row",)) for c in table.columns]
    coords = {"row": ("row", np.arange(1, sizes[0] + 1))}
    return Table(
        [Column("Step", np.array(steps, float)), *columns], table.lines[:: sizes[0]], coords
    )
