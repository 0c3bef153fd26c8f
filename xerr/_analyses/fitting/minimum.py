"""The least squares, and how their minimum moves with the data."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from xerr._kernels.arrays import Floats

Model = Callable[[Floats], Floats]

_DEGENERATE = 1e-9  # a singular value this small means that the data do not fix the parameters
_POLISH = 4


class Minimum(NamedTuple):
    """The parameters are `value` + `basis` @ u, and χ² rises by about u² from here."""

    value: Floats
    basis: Floats
    residuals: Floats
    first: Floats  # the model's derivatives by u, as (datum, u)
    second: Floats  # (datum, u, u)
    inverse: Floats  # of half the Hessian of χ²

    @property
    def slopes(self) -> Floats:
        """Of u, by the data."""
        return self.inverse @ self.first.T

    def shifts(self, moved: Floats) -> Floats:
        """The u of the fit to data that have `moved` (datum, replicate), to second order."""
        u = self.slopes @ moved
        pulled = np.tensordot(self.second, moved - self.first @ u, (0, 0))
        bent = np.tensordot(self.first, self.second, (0, 0)) @ u
        return u + self.inverse @ ((pulled - bent / 2) * u).sum(1)


def minimum(model: Model, data: Floats, start: Floats, low: Floats, high: Floats) -> Minimum | None:
    """That of |data − model|², or None if there is no single one to be found."""
    try:
        return _minimum(model, data, start, low, high)
    except (ValueError, ArithmeticError, RuntimeError):  # from SciPy, or from the user's model
        return None


def _minimum(
    model: Model, data: Floats, start: Floats, low: Floats, high: Floats
) -> Minimum | None:
    scale = np.where(start == 0, 1, abs(start))  # SciPy's steps suit numbers of about one
    found = least_squares(
        lambda p: model(p * scale) - data,
        start / scale,
        "3-point",
        (low / scale, high / scale),
        "trf" if np.isfinite([low, high]).any() else "lm",
        x_scale="jac",
        max_nfev=1000 * start.size,
    )
    lengths = np.linalg.norm(found.jac, axis=0)
    _, sizes, axes = np.linalg.svd(found.jac / lengths, full_matrices=False)
    if not (found.success and sizes[-1] > _DEGENERATE):
        return None
    value, basis = found.x * scale, (scale / lengths)[:, None] * axes.T / sizes
    step = 2 * np.spacing(abs(data).max() + 1) ** 0.25  # balances rounding and truncation
    # SciPy stops by the size of the parameters. Newton's steps go on to a sliver of their errors.
    for _ in range(_POLISH):
        reach = 2 * step * abs(basis).max(1)
        centre = np.clip(value, low + reach, high - reach)
        first, second = derivatives(model, centre, basis, step)
        residuals, plain = data - model(value), first.T @ first
        hessian = plain - np.tensordot(residuals, second, 1)
        at_bound = (centre != value).any()
        inverse = np.linalg.inv(
            plain if at_bound or np.linalg.eigvalsh(hessian)[0] <= 0 else hessian
        )
        here = Minimum(value, basis, residuals, first, second, inverse)
        u = here.slopes @ residuals
        value = value + basis @ u
        if at_bound or abs(u).max() < 1e-7 or ((value < low) | (value > high)).any():
            break
        if not np.linalg.norm(data - model(value)) < np.linalg.norm(residuals):
            break
    return here if all(np.isfinite(field).all() for field in here) else None


def derivatives(model: Model, centre: Floats, basis: Floats, step: float) -> tuple[Floats, Floats]:
    """The first and second ones along the columns of `basis`."""
    steps, middle = step * basis.T, model(centre)
    up, down = (np.column_stack([model(centre + side * s) for s in steps]) for side in (1, -1))
    own = up + down - 2 * middle[:, None]
    second = own[..., None] * np.eye(len(steps))
    for i, j in combinations(range(len(steps)), 2):
        both = model(centre + steps[i] + steps[j]) + model(centre - steps[i] - steps[j])
        second[:, i, j] = second[:, j, i] = (both - 2 * middle - own[:, i] - own[:, j]) / 2
    return (up - down) / (2 * step), second / step**2
