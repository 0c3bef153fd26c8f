"""From samples of the energy and the magnetization to observables and critical exponents."""

from xerr.physics._fits import fit_power_law, fit_shift
from xerr.physics._observables import observables
from xerr.physics._peaks import binder_crossings, peaks
from xerr.physics._plots import plot_collapse, plot_curves, plot_fit
from xerr.physics._reweight import reweight
from xerr.physics._scaling import finite_size_scaling

__all__ = [
    "binder_crossings",
    "finite_size_scaling",
    "fit_power_law",
    "fit_shift",
    "observables",
    "peaks",
    "plot_collapse",
    "plot_curves",
    "plot_fit",
    "reweight",
]
