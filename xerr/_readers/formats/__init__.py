"""The file formats. Each is a module with the functions `recognises` and `read`.

A text format is given the decoded `Source` and the options. Most of them rewrite or blank some
lines and leave the rest to `rows`. A binary format is recognised by the first bytes of the file.
"""

import io
from contextlib import closing
from itertools import chain

from xerr._readers.compression import pieces
from xerr._readers.decoding import read_lines
from xerr._readers.formats import (
    amber,
    colvars,
    edr,
    gromacs_log,
    hdf5,
    ipi,
    key_value,
    lammps_blocks,
    lammps_log,
    lammps_multi,
    lammps_yaml,
    namd,
    npy,
    openfoam,
    plumed,
    stan,
    tagged,
    vasp,
    xvg,
)
from xerr._readers.options import Options
from xerr._readers.rows.reading import read_rows
from xerr._readers.source import Source
from xerr._readers.table import Table

# In the order in which they are asked: the surest marks come first.
_BINARY = (npy, hdf5, edr)
_TEXT = (
    *(plumed, xvg, stan, ipi, namd, amber, vasp, gromacs_log, openfoam),
    *(lammps_yaml, lammps_multi, lammps_log, lammps_blocks),
    *(colvars, key_value, tagged),
)


def read(source: Source, options: Options, fold: bool) -> Table:
    with closing(pieces(source)) as stream:
        first = next(stream)
        content = chain([first], stream)
        for binary in _BINARY:
            if binary.recognises(source, first):
                is_plain = source.path.is_file() and not source.is_compressed
                with source.path.open("rb") if is_plain else io.BytesIO(b"".join(content)) as file:
                    return binary.read(source, file, options)
        if options.axis not in (None, 0):
            raise source.error(None, "is text, in which each row is a sample. axis= is for arrays.")
        read_lines(source, content, options.encoding, fold)
    if source.lines[0].strip() == "{":
        raise source.error(None, "is JSON, which is not read. Save its series as a table.")
    for text in _TEXT:
        if text.recognises(source, options):
            return text.read(source, options)
    return read_rows(source, options)
