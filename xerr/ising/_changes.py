"""What a call may change in an existing archive. All else is refused before any write."""

import dataclasses
from typing import Any

from xerr.ising._layout import layouts
from xerr.ising._record import LABELS, N_DONE, Record, is_laid_out, sizes_of
from xerr.ising._settings import Settings


def planned(url: str, root: Any, record: Record, given: Settings, n_samples: int) -> Record:
    """The record of the archive once it holds the `given` grid and `n_samples`."""
    settings = _grown(url, record.settings, given)
    grows, finished = settings != record.settings, record.finished
    if is_laid_out(root):
        for name in LABELS:
            record.check_labels(url, name, root[name][:])
        _check_added_variables(url, root, record.settings, settings, n_samples)
        length = root["e"].shape[-1]
        if grows or n_samples != length:
            n_done = root[N_DONE][...]
            finished = length if n_done.min() >= length else finished
            least = max(finished, min(n_done[n_done > 0], default=0))
            if n_samples < min(least, length):
                raise ValueError(
                    f"{url} has {min(least, length)} samples that are done, and generate never "
                    "shortens an archive below those: ask for at least that many, and select "
                    f"with .isel(time=slice({n_samples}))"
                )
    return Record(settings, record.attrs, record.grown or grows, finished)


def _grown(url: str, stored: Settings, given: Settings) -> Settings:
    """New labels go after the stored ones, so that no chain has to move."""
    differences = []
    grid: dict[str, Any] = {}
    for name, value in dataclasses.asdict(stored).items():
        wanted = getattr(given, name)
        if name in LABELS:
            grid[name] = tuple(dict.fromkeys(value + wanted))
            if absent := sorted(set(value) - set(wanted)):
                listed = ", ".join(map(repr, absent[:8])) + (", ..." if len(absent) > 8 else "")
                differences.append(f"{name}={listed} (left out here)")
        elif value != wanted and not (name == "n_chains" and (wanted or 0) > (value or 0)):
            differences.append(f"{name}={value!r} (not {wanted!r})")
    if differences:
        raise ValueError(
            f"{url} was generated with {', '.join(differences)}: repeat its settings, with all "
            "of its sizes, temperatures and chains, or choose another store"
        )
    return dataclasses.replace(given, **grid)


def _check_added_variables(
    url: str, root: Any, stored: Settings, settings: Settings, n_samples: int
) -> None:
    """xarray cannot open a group in which one dim has two lengths."""
    ours, arrays = layouts(stored, n_samples), layouts(settings, n_samples)
    sizes = {dim: n for layout in arrays.values() for dim, n in layout.sizes.items()}
    misfits = []
    for name, array in sorted(root.arrays()):
        dims = [dim for dim, n in sizes_of(array).items() if sizes.get(dim, n) != n]
        if name not in ours and (dims or name in arrays):
            misfits.append(f"{name!r} (along {', '.join(dims or sizes_of(array))})")
    if misfits:
        raise ValueError(
            f"{url} holds {', '.join(misfits)}, which generate did not write, and which would no "
            "longer fit. Save each elsewhere, and remove it by "
            f"`del zarr.open_group({url!r})[name]`. Nothing was changed."
        )
