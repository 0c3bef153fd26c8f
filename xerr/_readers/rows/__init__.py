"""Read rows of numbers below a header. Most formats use this, and it reads all other text.

`sniff` finds the `dialect` in which the numbers are written, and `last_line` drops an unfinished
row. `blocks` finds the runs of rows, and `interruptions` joins those that belong together. Then
`header` names the columns and `values` converts them. `refusals` explains what cannot be read.
In a large file, `fast_path` converts most rows before any of this.
"""
