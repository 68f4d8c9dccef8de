"""Numbers, units and values as the report prints them."""

import math
from collections.abc import Sequence

from georectify.errors import first_few

MISSING = "\N{EN DASH}"
TIMES = "\N{MULTIPLICATION SIGN}"

_MOST_LISTED = 12


def fixed(value: float | None, decimals: int) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    text = f"{value:z,.{decimals}f}" if abs(value) < 1e12 else f"{value:.3g}"
    return text.replace("-", "\N{MINUS SIGN}")


def measure(value: float | None) -> str:
    """An error, to about three figures and never finer than a thousandth."""
    size = abs(value or 0)
    return fixed(value, 3 if size < 1 else 2 if size < 100 else 1)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def decimals_for(step: float) -> int:
    """Enough to tell apart numbers that differ by `step`."""
    return min(max(math.ceil(-math.log10(step) - 1e-9), 0), 12)


def listed(items: Sequence[str]) -> str:
    return first_few(items, _MOST_LISTED)


def option_text(value: object) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, dict):
        return listed([f"{key}={item}" for key, item in value.items()])
    if isinstance(value, list | tuple):
        return listed([option_text(item) for item in value])
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
