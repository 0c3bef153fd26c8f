"""Check and convert plain rows of decimal numbers in one pass over their bytes."""

import numpy as np

from xerr._jit import jit

_TAB, _NEWLINE, _RETURN, _SPACE, _PLUS, _MINUS, _POINT, _ZERO, _NINE, _E = b"\t\n\r +-.09e"
# Up to 15 digits and these powers are exact floats, so that their product or quotient is
# rounded once, and correctly (Clinger, 1990).
_POWERS = np.array([float(10**k) for k in range(23)])
_DIGITS = 15


@jit()
def scan(
    data: np.ndarray, start: int, delimiter: int, values: np.ndarray, ends: np.ndarray
) -> tuple[int, bool]:
    """Convert rows from the byte `start` on, until a line is anything else.

    `data` ends with a newline. Fills `values` (column, row) and `ends`, the byte after each row.
    Returns the number of rows and whether the values are exact. Inexact values must not be used.
    """
    one = np.uint64(1)  # unsigned positions spare the test for a negative index
    at, width, is_exact, row = np.uint64(start), len(values), True, 0
    pad = _SPACE if delimiter == _TAB else _TAB
    while at < len(data):
        for column in range(width):
            while data[at] == _SPACE or data[at] == pad:
                at += one
            sign = -1.0 if data[at] == _MINUS else 1.0
            at += np.uint64((data[at] == _MINUS) | (data[at] == _PLUS))

            # Without Numba, arithmetic on a byte would stay in 8 bits, so each is made an int.
            first, whole, power = at, 0, 0
            while _ZERO <= data[at] <= _NINE:
                whole = 10 * whole + int(data[at]) - _ZERO
                at += one
            digits = int(np.int64(at - first))
            if data[at] == _POINT:
                at += one
                while _ZERO <= data[at] <= _NINE:
                    whole = 10 * whole + int(data[at]) - _ZERO
                    power -= 1
                    at += one
            digits -= power
            if digits == 0:
                return row, is_exact
            if data[at] | 32 == _E:
                at += one
                direction, exponent = -1 if data[at] == _MINUS else 1, 0
                at += np.uint64((data[at] == _MINUS) | (data[at] == _PLUS))
                if not _ZERO <= data[at] <= _NINE:
                    return row, is_exact
                while _ZERO <= data[at] <= _NINE:
                    exponent = min(10 * exponent + int(data[at]) - _ZERO, 9999)
                    at += one
                power += direction * exponent

            if digits > _DIGITS or abs(power) >= len(_POWERS):
                is_exact = False
            elif power < 0:
                values[column, row] = sign * whole / _POWERS[-power]
            else:
                values[column, row] = sign * whole * _POWERS[power]

            first = at
            while data[at] == _SPACE or data[at] == pad:
                at += one
            if column == width - 1:
                at += np.uint64(data[at] == _RETURN)
                if data[at] != _NEWLINE:
                    return row, is_exact
                at += one
            elif data[at] == delimiter:
                at += one
            elif delimiter != _SPACE or at == first:
                return row, is_exact
        ends[row] = at
        row += 1
    return row, is_exact
