"""Values as they stand in a narrow column. What is unknown is a dash, never a zero."""

UNKNOWN = "-"


def number(value: float | None, decimals: int) -> str:
    return UNKNOWN if value is None else f"{value:z.{decimals}f}"


def percent(fraction: float | None) -> str:
    return UNKNOWN if fraction is None else f"{100 * fraction:z.0f}%"


def duration(seconds: float) -> str:
    for unit, unit_s in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:.0f} {unit}"
    return f"{seconds:.0f} s"
