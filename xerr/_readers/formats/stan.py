"""Stan's CSV, which may hold the warm-up above the draws."""

import math

import numpy as np

from xerr._readers.options import Options
from xerr._readers.rows.reading import read_rows
from xerr._readers.source import Source
from xerr._readers.table import Table


def recognises(source: Source, options: Options) -> bool:
    return bool(source.says(r'^"?(?:lp__\b|#\s*(?:save_warmup *=|Adaptation terminated))'))


def read(source: Source, options: Options) -> Table:
    table = read_rows(source, options)
    if _setting(source, "method") == "variational":
        return table.take(slice(1, None))  # the first row is the approximation's mean
    if options.warmup:
        return table
    is_draw = _is_draw(source, table)
    if not is_draw.any():
        raise source.error(None, "holds only warm-up so far. Pass warmup=True to read that.")
    return table if is_draw.all() else table.take(is_draw)


def _is_draw(source: Source, table: Table) -> np.ndarray:
    marks = [i for i, line in enumerate(source.lines) if "Adaptation terminated" in line]
    if marks:
        # In files that were joined, each header begins another warm-up.
        headers = [i for i, line in enumerate(source.lines) if line.lstrip('"').startswith("lp__")]
        is_draw = np.ones(len(table), bool)
        for mark in marks:
            start = source.number(max((i for i in headers if i < mark), default=0))
            is_draw[slice(*np.searchsorted(table.lines, [start, source.number(mark)]))] = False
        return is_draw

    # The job is still warming up, or does not adapt.
    count, thin = _setting(source, "(?:num_)?warmup"), _setting(source, "thin")
    is_saved = _setting(source, "save_warmup").lower() in ("1", "true")
    if not is_saved or not count.isdecimal() or _setting(source, "algorithm") == "fixed_param":
        return np.ones(len(table), bool)
    return np.arange(len(table)) >= math.ceil(int(count) / (int(thin) if thin.isdecimal() else 1))


def _setting(source: Source, name: str) -> str:
    match = source.says(rf'^"?# *{name} *= *(\w+)')
    return match[1] if match else ""
