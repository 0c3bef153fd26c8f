"""`open_table`, and the steps that read one file."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal

import xarray as xr

from xerr._readers import chains, formats, interleaved, missing_values, restarts
from xerr._readers.dataset import to_dataset
from xerr._readers.options import Missing, Options
from xerr._readers.paths import PathLike, find_files
from xerr._readers.source import NeedsText, Source
from xerr._readers.table import Table
from xerr._readers.time_columns import check_finite


def open_table(
    path_or_paths: PathLike | Iterable[PathLike],
    *,
    names: Sequence[str] | None = None,
    header: int | Literal["auto"] | None = "auto",
    time: str | None = "auto",
    table: int | Literal["all"] | None = None,
    restart: Literal["overwrite", "continue", "chains"] | None = None,
    warmup: bool = False,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    missing: float | str | Iterable[float | str] | None = None,
    axis: int | None = None,
) -> xr.Dataset:
    r"""Read the series in a simulation's files into a Dataset along ``time``.

    This reads tables of numbers; the output of LAMMPS, GROMACS, NAMD, AMBER, VASP, PLUMED,
    Colvars, i-PI, OpenFOAM, Stan, emcee and ArviZ; and NumPy, HDF5 and H5MD files. They may be
    compressed. Most files need no option. If a file can be read in more than one way, the error
    tells you why, and which option to pass.

    Parameters
    ----------
    path_or_paths : str, path or iterable of them
        One file, or a list or glob pattern of files. A list or pattern always gives a ``chain``
        dim, in natural order (``run2`` before ``run10``). Short files are padded with NaN.
    names : sequence of str, optional
        A name for each column, to replace those in the file. It may include units, as in
        ``"E (eV)"``.
    header : int, "auto" or None, default "auto"
        The number of the line that names the columns, counted from 1 as in error messages.
        With None, no line does, and the columns are called ``col0``, ``col1`` and so on.
    time : str or None, default "auto"
        The column that becomes the ``time`` coordinate. By default it is the first with a name
        such as "step" or "time". With None, every column is a variable and every row a sample.
    table : int or "all", optional
        The table to read from a file that holds several, such as a log. 0 is the first and -1
        the last. "all" joins the tables that have the same columns as the last one.
    restart : {"overwrite", "continue", "chains"}, optional
        What to do where the time goes backwards. "overwrite" lets later rows replace earlier
        ones, "continue" keeps all rows as one run, and "chains" makes a chain of each part.
    warmup : bool, default False
        Keep the rows that Stan or NAMD marks as warm-up.
    delimiter : str, optional
        The character between cells. ``" "`` stands for any run of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark. The other of the two may then group thousands.
    encoding : str, optional
        The encoding of a file that is not in UTF-8, UTF-16 or UTF-32, such as ``"cp1251"``.
    missing : number, str or iterable of them, optional
        Values that stand for a missing sample, such as ``-99.99`` or ``["M", -9999]``. They
        become NaN. Numbers apply to every column but the time.
    axis : int, optional
        The axis of time in NumPy or HDF5 arrays whose axes have no names. By default it is the
        first.

    Returns
    -------
    xarray.Dataset
        A float64 or text variable for each column, with ``long_name`` and ``units`` from the
        header. Vectors and interleaved series have a further dim. If several files have
        different times, their rows are matched by position, and the coordinate ``chain_time``
        holds the times. An ArviZ file keeps its dims ``chain`` and ``draw``.

    Raises
    ------
    ValueError
        If a file is damaged or can be read in more than one way.

    Warns
    -----
    UserWarning
        If something was left out or guessed, if a value looks like a placeholder for a missing
        sample, or if the time goes backwards.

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
    options = Options(
        names,
        header,
        time,
        table,
        delimiter,
        decimal,
        encoding,
        restart,
        warmup,
        Missing.parse(missing),
        axis,
    )
    files, several = find_files(path_or_paths)
    sources, runs, time_dims = [], [], set()
    for file in files:
        source, found = _read(file, options)
        several = several or restart == "chains" or found.n_chains > 0
        runs += _runs(source, found, options, ["time", *(chains.RESERVED if several else ())])
        sources.append(source)
        time_dims.add(found.time_dim)
    result = chains.stack(runs) if several else runs[0].data
    if len(time_dims) == 1 and time_dims != {"time"}:
        result = result.rename(time=time_dims.pop())
    for source in sources:
        for warning in {str(warning): warning for warning in source.warnings}.values():
            warnings.warn(warning, stacklevel=2)
    return result


def _runs(source: Source, table: Table, options: Options, reserved: list[str]) -> list[chains.Run]:
    """Make a Dataset of each chain in a file."""
    table, clocks = interleaved.separate(source, table, options.time, reserved)
    if clocks:
        check_finite(source, table, clocks[0])
    table = missing_values.mask(source, table, clocks, options.missing)
    return [
        chains.Run(source, chain.labels, to_dataset(source, chain, clocks, reserved))
        for part in restarts.resolve(source, table, clocks, options.restart)
        for chain in part.chains()
    ]


def _read(file: Path, options: Options) -> tuple[Source, Table]:
    try:
        # A pipe cannot be read a second time.
        table = formats.read(source := Source(file), options, fold=file.is_file())
    except NeedsText:
        table = formats.read(source := Source(file), options, fold=False)
    source.release()  # hold the text of one file at a time
    if source.encoding_is_a_guess:
        _warn_of_guessed_text(source, table, with_labels=options.names is None)
    return source, table


def _warn_of_guessed_text(source: Source, table: Table, with_labels: bool) -> None:
    texts = table.labels if with_labels else []
    texts += [text for column in table.columns if column.is_text for text in column.values.tolist()]
    # Greek letters come from the markup of xvg files, and not from the guess.
    if doubtful := next(filter(re.compile("[^\0-\x7fΑ-ω]").search, texts), None):
        source.warn(
            None,
            f"is not UTF-8, and was read as cp1252. If {doubtful!r} is wrong, pass the true "
            "encoding=; if it is right, encoding='cp1252' confirms it.",
        )
