"""Read the series in a simulation's files.

`reader.open_table` takes each file through these steps:

1. `compression` and `decoding` turn its bytes into the lines of a `Source`.
2. The first of the `formats` that recognises the file reads a `Table`. Most of them use `rows`,
   which also reads the files that no format recognises.
3. `interleaved` separates series that share the rows, and `time_columns` finds the time.
4. `missing_values` masks placeholders, and `restarts` deals with time that goes backwards.
5. `dataset` makes a Dataset, and `chains` stacks those of several files.
"""

from xerr._readers.reader import open_table

__all__ = ["open_table"]
