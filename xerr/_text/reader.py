"""`open_table`: its options, and the steps that read one file."""

import codecs
import contextlib
import re
import warnings
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, TypeGuard

import numpy as np
import xarray as xr

from xerr._text import chains
from xerr._text.blocks import Block, check_top, find_table
from xerr._text.cutoff import drop_cut_line
from xerr._text.dataset import to_dataset
from xerr._text.dialect import Dialect
from xerr._text.header import find_labels, labels_at
from xerr._text.paths import PathLike, find_files
from xerr._text.sniff import sniff
from xerr._text.source import Source, read_source
from xerr._text.values import read_columns


def open_table(
    path_or_paths: PathLike | Iterable[PathLike],
    *,
    names: Sequence[str] | None = None,
    header: int | Literal["auto"] | None = "auto",
    time: str | None = "auto",
    table: int | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    r"""Read columns of numbers from text files, as a Dataset along ``time``.

    Reads whitespace, comma, tab and semicolon tables, plain or gzipped, and the headers of CSV,
    Stan, OpenMM, GROMACS, PLUMED and LAMMPS. Most files need no option. Where one is ambiguous,
    the error gives the line, the cause and the option that settles it.

    Parameters
    ----------
    path_or_paths : str, path or iterable of them
        One file, or a list or glob pattern of files. The latter two always give a ``chain``
        dim, in natural order (``run2`` before ``run10``), with short files padded with NaN.
    names : sequence of str, optional
        A label for each column, in place of the file's. It may hold units: ``"E (eV)"``.
    header : int, "auto" or None, default "auto"
        The number of the line that names the columns, counted from 1 as in error messages.
        With None no line does, and the columns are ``col0``, ``col1`` and so on.
    time : str or None, default "auto"
        The column that becomes the ``time`` coordinate. By default it is the first with a name
        such as "step" or "time". With None, every column is a variable.
    table : int, optional
        Which of several tables in a file to read, such as a log: 0 is the first, -1 the last.
    delimiter : str, optional
        The character between cells. ``" "`` stands for any run of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark. The other of the two may then group thousands.
    encoding : str, optional
        For files that are not in UTF-8, UTF-16 or UTF-32, such as ``"cp1251"``.

    Returns
    -------
    xarray.Dataset
        A float64 or text variable for each column, with ``long_name`` and ``units`` from the
        header. If the times of several files differ, rows are matched by position and the
        times are the coordinate ``chain_time``, along both dims.

    Raises
    ------
    ValueError
        If a file is damaged or can be read in more than one way.

    Warns
    -----
    UserWarning
        If something was left out or guessed, such as a last line cut off by a running job.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.csv")
    ...     _ = path.write_text("Step,Energy (kJ/mol)\n100,-3.25\n200,-3.5\n")
    ...     ds = open_table(path)
    >>> ds.Energy.values, ds.Energy.units, ds.time.values
    (array([-3.25, -3.5 ]), 'kJ/mol', array([100, 200]))
    """
    options = _Options(names, header, time, table, delimiter, decimal, encoding)
    files, several = find_files(path_or_paths)
    sources, tables = [], []
    for file in files:
        source = read_source(file, encoding)
        tables.append(_read(source, options, ("time", *(chains.RESERVED if several else ()))))
        source.lines = []  # hold the text of one file at a time
        sources.append(source)
    result = chains.stack(sources, tables) if several else tables[0]
    for source in sources:
        for message in source.warnings:
            warnings.warn(message, stacklevel=2)
    return result


@dataclass(frozen=True)
class _Options:
    names: Sequence[str] | None
    header: int | Literal["auto"] | None
    time: str | None
    table: int | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None

    def __post_init__(self) -> None:
        names, header, delimiter = self.names, self.header, self.delimiter
        if names is not None:
            is_list = isinstance(names, Collection) and not isinstance(names, str)
            self._require(
                "names", is_list and all(isinstance(n, str) for n in names), "a list of str"
            )
        is_line = _is_integer(header) and header >= 1
        self._require(
            "header", is_line or header in ("auto", None), "a line number from 1, or None"
        )
        self._require("time", isinstance(self.time, str | None), "a column's name, or None")
        self._require("table", self.table is None or _is_integer(self.table), "an integer")
        if delimiter is not None:
            self._require("delimiter", delimiter in list(" \t,;|:&~^/"), "one character, like ';'")
        self._require("decimal", self.decimal in (None, ".", ","), "'.' or ','")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise ValueError(f"encoding={self.encoding!r} is not one that Python knows") from None

    def _require(self, option: str, holds: bool, expected: str) -> None:
        if not holds:
            raise ValueError(f"{option} must be {expected}, not {getattr(self, option)!r}")


def _is_integer(value: object) -> TypeGuard[int]:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _read(source: Source, options: _Options, reserved: Collection[str]) -> xr.Dataset:
    start = 0 if options.header is None or options.header == "auto" else int(options.header)
    if start >= len(source.lines):
        raise source.error(None, f"has no rows below header={start}.")
    dialect = sniff(source, start, options.delimiter, options.decimal)
    drop_cut_line(source, dialect)
    block = find_table(source, dialect, start, options.table)
    if options.header is not None:
        check_top(source, block, dialect, start)
    columns = read_columns(block, dialect)

    # Spreadsheets and trailing delimiters add empty columns, which a header need not name.
    first_row = dialect.split(block.rows[0])
    filled = [i for i, column in enumerate(columns) if first_row[i] or not _is_all_nan(column)]
    labels = _label_columns(source, block, dialect, options, filled)
    kept = [i for i, label in enumerate(labels) if label or i in filled]
    labels, columns = [labels[i] for i in kept], [columns[i] for i in kept]

    if source.encoding_is_a_guess:
        _warn_of_guessed_text(source, labels if options.names is None else [], columns)
    return to_dataset(source, block.indices, labels, columns, options.time, reserved)


def _is_all_nan(column: np.ndarray) -> bool:
    return column.dtype.kind == "f" and bool(np.isnan(column).all())


def _label_columns(
    source: Source, block: Block, dialect: Dialect, options: _Options, filled: list[int]
) -> list[str]:
    """A label for every column, which is empty where there is none."""

    def labels_for(width: int) -> Sequence[str] | None:
        if options.names is not None:
            if len(options.names) != width:
                message = f"the rows have {width} columns, but names= has {len(options.names)}."
                raise source.error(block.indices[0], message)
            return options.names
        if options.header == "auto":
            return find_labels(source, block.above, width, dialect)
        return labels_at(source, options.header - 1, width, dialect) if options.header else None

    if len(filled) < block.width:
        with contextlib.suppress(ValueError):
            if (labels := labels_for(block.width)) is not None:
                return list(labels)
    found = labels_for(len(filled))
    by_column = {} if found is None else dict(zip(filled, found, strict=True))
    return [by_column.get(i, "") for i in range(block.width)]


def _warn_of_guessed_text(source: Source, labels: list[str], columns: list[np.ndarray]) -> None:
    texts = labels + [text for c in columns if c.dtype.kind == "U" for text in c.tolist()]
    # Greek letters come from the markup of xvg files, and not from the guess.
    if doubtful := next(filter(re.compile("[^\0-\x7fΑ-ω]").search, texts), None):
        source.warn(
            None,
            f"is not UTF-8, and was read as cp1252. If {doubtful!r} is wrong, pass the true "
            "encoding=; if it is right, encoding='cp1252' confirms it.",
        )
