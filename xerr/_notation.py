"""The concise notation of a value and its error: 0.1707(76)."""

import math
from decimal import MAX_PREC, ROUND_HALF_EVEN, Context, Decimal

# Decimal arithmetic neither overflows nor adds digits of its own at the ends of the float range.
_EXACT = Context(prec=MAX_PREC, rounding=ROUND_HALF_EVEN)


def concise(value: float, error: float, digits: int = 2) -> str:
    """Write a value with its error, in units of the last digits, in parentheses.

    Parameters
    ----------
    value, error : float
        An estimate and its standard error.
    digits : int, default 2
        Significant digits of the error. The value is rounded at the same place.

    Returns
    -------
    str

    Examples
    --------
    >>> concise(0.17068, 0.00762)
    '0.1707(76)'
    >>> concise(12.34, 1.2), concise(6.02214e23, 3.1e19), concise(0.5, 0)
    ('12.3(1.2)', '6.02214(31)e+23', '0.5(0)')
    """
    value, error = float(value), abs(float(error))
    if not math.isfinite(value):
        return str(value)
    if error == 0 or not math.isfinite(error):
        # No error says where to round. Twelve digits show a constant without its rounding noise.
        mantissa, e, power = format(value, "z.12g" if error == 0 else "z.6g").partition("e")
        return f"{mantissa}({error:g}){e}{power}"

    spread = Context(prec=digits, rounding=ROUND_HALF_EVEN).create_decimal(repr(error))
    place = spread.adjusted() - digits + 1  # after rounding, which takes 0.0996 to 0.10
    centre = _EXACT.quantize(Decimal(repr(value)), _EXACT.scaleb(1, place))
    magnitude = max(centre.copy_abs(), spread).adjusted()
    # Digits left of the units place cannot be left out without an exponent.
    exponent = magnitude if place > 0 or magnitude < -4 else 0

    decimals = exponent - place
    centre, spread = _EXACT.scaleb(centre, -exponent), _EXACT.scaleb(spread, -exponent)
    bracket = f"{spread:.{decimals}f}".lstrip("0.")
    return f"{centre:z.{decimals}f}({bracket})" + (f"e{exponent:+03d}" if exponent else "")
