"""`open_table`, and the steps that read one file."""

import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal

import xarray as xr

from xerr._readers import chains, formats, interleaved, restarts
from xerr._readers.dataset import to_dataset
from xerr._readers.options import Options
from xerr._readers.paths import PathLike, find_files
from xerr._readers.source import NeedsText, Source
from xerr._readers.table import Table
from xerr._readers.time_columns import check_finite, find_clocks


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
) -> xr.Dataset:
    r"""Read the series in a simulation's files, as a Dataset along ``time``.

    Reads tables of numbers, the output of LAMMPS, GROMACS, NAMD, AMBER, VASP, PLUMED, Colvars,
    i-PI and Stan, and NumPy and HDF5 files, plain or compressed. Most files need no option. Where
    one is ambiguous, the error gives the line, the cause and the option that settles it.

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
        such as "step" or "time". With None, every column is a variable and every row a sample.
    table : int or "all", optional
        Which of several tables in a file to read, such as a log: 0 is the first, -1 the last.
        "all" joins those that have the last one's columns; a row repeated at a seam counts once.
    restart : {"overwrite", "continue", "chains"}, optional
        What it means where time turns back: later rows replace earlier ones; or the clock was
        reset, and all rows are kept; or each part is a chain.
    warmup : bool, default False
        Keep the warm-up that the file itself marks, as Stan's does.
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
        header. Vectors, and series that take turns in the rows, have a further dim. If the
        times of several files differ, rows are matched by position and the times are the
        coordinate ``chain_time``, along both dims.

    Raises
    ------
    ValueError
        If a file is damaged or can be read in more than one way.

    Warns
    -----
    UserWarning
        If something was left out or guessed, such as a last line cut off by a running job,
        or if time turns back.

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
    options = Options(names, header, time, table, delimiter, decimal, encoding, restart, warmup)
    files, several = find_files(path_or_paths)
    several = several or restart == "chains"
    reserved = ["time", *(chains.RESERVED if several else ())]
    sources, runs = [], []
    for file in files:
        source, found = _read(file, options)
        found = interleaved.separate(source, found, time, reserved)
        if clocks := find_clocks(source, found, time):
            check_finite(source, found, clocks[0])
        for part in restarts.resolve(source, found, clocks, restart):
            runs.append(chains.Run(source, part.labels, to_dataset(source, part, clocks, reserved)))
        sources.append(source)
    result = chains.stack(runs) if several else runs[0].data
    for source in sources:
        for warning in source.warnings:
            warnings.warn(warning, stacklevel=2)
    return result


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
