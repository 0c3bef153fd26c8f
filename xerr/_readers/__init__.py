"""Read the series in a simulation's files.

A file is unpacked (`packing`) and decoded (`source`; `bulk` takes the numbers out of a large one
on the way). The first of the `formats` that recognises it reads a `Table`, mostly with the help of
`rows`, which is also the fallback. Interleaved series are parted (`rounds`), the time is found
(`clocks`) and mended (`restarts`), and a `dataset` is made. Several are stacked by `chains`.
"""

from xerr._readers.reader import open_table

__all__ = ["open_table"]
