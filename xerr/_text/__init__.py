"""Read columns of numbers from text files.

A file is decoded (`source`), its way of writing numbers is found (`sniff`, `dialect`), an
unfinished last line is dropped (`cutoff`), its table is located (`blocks`), named (`header`,
`names`) and converted (`values`, `dataset`). Several files (`paths`) are stacked by `chains`.
"""

from xerr._text.reader import open_table

__all__ = ["open_table"]
