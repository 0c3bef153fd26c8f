"""Turn the paths and patterns that the user gave into a list of files."""

import errno
import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

PathLike = str | os.PathLike[str]


def find_files(paths: PathLike | Iterable[PathLike]) -> tuple[list[Path], bool]:
    """Return the files in natural order, and whether they were asked for as a collection."""
    if isinstance(paths, str | os.PathLike):
        files, several = _expand(paths), _is_pattern(_from_home(paths))
    elif isinstance(paths, Iterable) and not hasattr(paths, "read"):
        files, several = [file for path in paths for file in _expand(path)], True
    else:
        raise TypeError(f"expected a path, a pattern or a list of them, not {type(paths).__name__}")
    if not files:
        raise ValueError("the list of files is empty")

    seen = set()
    for file in files:
        if (target := file.resolve()) in seen:
            raise ValueError(f"{file} is given twice, and would count as two independent chains")
        seen.add(target)
    return sorted(files, key=_natural_key), several


def printable(path: PathLike) -> str:
    """Escape the bytes of a name that are not UTF-8, since no output format can store them."""
    return os.fspath(path).encode(errors="surrogateescape").decode(errors="backslashreplace")


def _from_home(path: PathLike) -> Path:
    return Path(path if os.path.lexists(path) else os.path.expanduser(path))


def _is_pattern(path: Path) -> bool:
    return bool(re.search(r"[*?[]", str(path))) and not os.path.lexists(path)


def _expand(given: PathLike) -> list[Path]:
    path = _from_home(given)
    if not _is_pattern(path):
        return [path]
    found = [Path()]
    for part in (*path.parts, "*") if path.name == "**" else path.parts:
        found = [match for folder in found for match in _matches(folder, part)]
    if files := [match for match in found if match.is_file()]:
        return files
    raise FileNotFoundError(errno.ENOENT, "No file matches", str(path))


def _matches(folder: Path, part: str) -> list[Path]:
    """Match one part of a path. A name that exists, such as L[8], is never a pattern."""
    if os.path.lexists(folder / part):
        return [folder / part]
    if part == "**":
        return [folder, *(folder / n for n in glob.glob("**/", root_dir=folder, recursive=True))]
    return [folder / name for name in glob.glob(part, root_dir=folder)]


def _natural_key(path: Path) -> tuple[list[str | int], str]:
    """Put run2 before run10."""
    parts = re.split(r"(\d+)", str(path))
    return [int(part) if i % 2 else part.casefold() for i, part in enumerate(parts)], str(path)
