"""Limits on the size of a file. They lie far above what simulations write."""

from pathlib import Path

from xerr._readers.source import Source

MAX_CELL = 100_000  # characters
MAX_BYTES = 16 << 30
MAX_RATIO, ANY_RATIO_BELOW = 200, 32 << 20  # tables of numbers shrink by 3 to 30


def check_size(path: Path, size: int, stored: int | None = None) -> None:
    """Refuse content of `size` bytes, which takes `stored` of them if it is compressed."""
    if size > MAX_BYTES:
        raise ValueError(
            f"{path}: holds more than {MAX_BYTES >> 30} GiB, the limit for a file that is read "
            "whole. Convert it to Zarr in parts."
        )
    if stored is not None and size > max(ANY_RATIO_BELOW, MAX_RATIO * stored):
        raise ValueError(
            f"{path}: expands to more than {MAX_RATIO} times its size, the limit for a compressed "
            "file. If that is expected, decompress it first."
        )


def long_cell(source: Source, index: int) -> ValueError:
    return source.error(index, f"a cell is longer than the limit of {MAX_CELL:,} characters.")
