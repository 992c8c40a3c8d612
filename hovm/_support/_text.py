"""Numbers as people read them."""

import math


def short(value: float) -> str:
    """The shortest text that reads back as the number."""
    return repr(float(value) + 0.0).removesuffix(".0")


def _decimal_places(error: float) -> int:
    """As many as show two digits of the error, but from 0 to 9."""
    places = 1 - math.floor(math.log10(error))
    return min(max(places, 0), 9)


def with_error(value: float, error: float = math.nan) -> str:
    """`0.288 ± 0.018`: the error to two digits, and the value to the same place."""
    if math.isnan(value):
        return "-"
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{value:.4g}"
    places = _decimal_places(error)
    return f"{value:.{places}f} ± {error:.{places}f}"


def with_interval(value: float, error: float, low: float, high: float) -> str:
    """`0.288 ± 0.018 [0.255, 0.330]`, or without the interval where there is none."""
    if not (0 < error < math.inf and math.isfinite(high - low)):
        return with_error(value, error)
    places = _decimal_places(error)
    return f"{with_error(value, error)} [{low:.{places}f}, {high:.{places}f}]"


def roughly(count: float) -> str:
    """`26,000`: to two digits."""
    rounded = float(f"{count:.2g}")
    return f"{rounded:,.0f}"


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 1.5 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.1f} s"


def format_bytes(size: float) -> str:
    for unit, factor in (("GB", 1e9), ("MB", 1e6)):
        if size >= factor:
            return f"{size / factor:,.1f} {unit}"
    return f"{size / 1e3:.0f} kB"
