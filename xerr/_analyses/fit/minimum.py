"""The least squares, and how their minimum moves with the data."""

from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from xerr._kernels.arrays import Floats

Model = Callable[[Floats], Floats]

_DEGENERATE = 1e-9  # a singular value this small means that the data do not fix the parameters
_NEAR = 0.01  # in errors: so close to the minimum, a fit has converged
_ATTEMPTS = 3
_NEWTON_STEPS = 4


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
    if data.size < start.size:
        return None
    try:
        for _ in range(_ATTEMPTS):
            start, basis, jacobian = _search(model, data, start, low, high)
            here, start, is_done = _polish(model, data, start, basis, jacobian, low, high)
            if is_done and all(np.isfinite(field).all() for field in here):
                return here
    except (ValueError, ArithmeticError, RuntimeError):  # from SciPy, or from the user's model
        pass
    return None


def _search(
    model: Model, data: Floats, start: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats, Floats]:
    """Where SciPy stops, a basis there, and the model's derivatives by the parameters."""
    from scipy.optimize import least_squares  # slow to import, and few workers need it

    scale = np.where(start == 0, 1, abs(start))  # its tolerances suit numbers of about one
    low, high = low / scale, high / scale

    def jacobian(p: Floats) -> Floats:
        # Of the model alone, which at a poor guess may vanish beside the data.
        steps = np.diag(1e-5 * np.maximum(abs(p), 1))
        ups, downs = np.minimum(p + steps, high), np.maximum(p - steps, low)
        rises = [model(a * scale) - model(b * scale) for a, b in zip(ups, downs, strict=True)]
        return np.column_stack(rises) / (ups - downs).diagonal()

    found = least_squares(
        lambda p: model(p * scale) - data,
        start / scale,
        jacobian,
        (low, high),
        "trf" if np.isfinite([low, high]).any() else "lm",
        x_scale="jac",
        max_nfev=1000 * start.size,
    )
    lengths = np.linalg.norm(found.jac, axis=0)
    _, sizes, axes = np.linalg.svd(found.jac / lengths, full_matrices=False)
    if not (found.success and sizes[-1] > _DEGENERATE):
        raise RuntimeError("There is no single minimum.")
    return found.x * scale, (scale / lengths)[:, None] * axes.T / sizes, found.jac / scale


def _polish(
    model: Model,
    data: Floats,
    value: Floats,
    basis: Floats,
    jacobian: Floats,
    low: Floats,
    high: Floats,
) -> tuple[Minimum, Floats, bool]:
    """SciPy stops by the size of the parameters. Newton's steps go on to a sliver of their errors.

    Also gives where to go on from, and whether there is no need to.
    """
    for _ in range(_NEWTON_STEPS):
        # Far from the origin the model's terms cancel, and it is they that set its rounding.
        rounding = np.spacing(abs(jacobian) @ abs(value) + abs(data) + 1)
        step = 2 * rounding.max() ** 0.25  # balances rounding and truncation
        reach = np.minimum(2 * step * abs(basis).max(1), (high - low) / 2)
        centre = np.clip(value, low + reach, high - reach)
        first, second = derivatives(model, centre, basis, step, rounding)
        residuals, plain, is_held = data - model(value), first.T @ first, centre != value
        hessian = plain - np.tensordot(residuals, second, 1)
        is_bowl = not is_held.any() and np.linalg.eigvalsh(hessian)[0] > 0
        inverse: Any = np.linalg.inv(hessian if is_bowl else plain)
        here = Minimum(value, basis, residuals, first, second, inverse)
        u = here.slopes @ residuals
        if is_held.any():  # χ² may still fall beyond a bound
            pull = residuals @ first @ np.linalg.inv(basis)
            lengths = np.linalg.norm(first @ np.linalg.inv(basis), axis=0)
            is_free = ~is_held | (pull * (centre - value) > 0)
            return here, value, bool((abs(pull / lengths)[is_free] < 10 * _NEAR).all())
        if abs(u).max() < 1e-7:
            break
        value = np.clip(value + basis @ u, low, high)
        if not np.linalg.norm(data - model(value)) <= np.linalg.norm(residuals):
            return here, here.value, abs(u).max() < _NEAR
    return here, value, abs(u).max() < _NEAR


def derivatives(
    model: Model, centre: Floats, basis: Floats, step: float, rounding: Any = 0.0
) -> tuple[Floats, Floats]:
    """The first and second ones along the columns of `basis`."""
    steps, middle = step * basis.T, model(centre)
    up, down = (np.column_stack([model(centre + side * s) for s in steps]) for side in (1, -1))
    own = up + down - 2 * middle[:, None]
    second = own[..., None] * np.eye(len(steps))
    for i, j in combinations(range(len(steps)), 2):
        both = model(centre + steps[i] + steps[j]) + model(centre - steps[i] - steps[j])
        second[:, i, j] = second[:, j, i] = (both - 2 * middle - own[:, i] - own[:, j]) / 2
    second[abs(second) < 16 * np.maximum(rounding, np.spacing(abs(middle)))[:, None, None]] = 0
    return (up - down) / (2 * step), second / step**2
