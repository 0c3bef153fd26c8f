"""`xarray.open_dataset(path, engine="xerr")`."""

import os
from collections.abc import Iterable
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

from xerr._readers.reader import open_table


class Backend(BackendEntrypoint):
    description = "Open the tables and logs of simulation programs, as xerr.open_table does"
    # The other keywords are those of `open_table`.
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        **options: Any,
    ) -> xr.Dataset:
        ds = open_table(filename_or_obj, **options).drop_vars(drop_variables or (), errors="ignore")
        ds.set_close(lambda: None)  # open_mfdataset calls it
        return ds

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        """Only by suffixes that no other engine claims."""
        is_path = isinstance(filename_or_obj, str | os.PathLike)
        return is_path and str(filename_or_obj).endswith((".xvg", ".edr", ".colvars.traj"))
