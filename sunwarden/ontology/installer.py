"""The settings of a simulated battery's own equipment, and how a careful installer would set it."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

from pydantic import Field, PositiveFloat

from sunwarden.base.files import Section
from sunwarden.ontology.profiles import Chemistry, Profile

CellVolts = PositiveFloat | None
Hours = Annotated[float, Field(ge=0, le=24)] | None
Period = Annotated[float, Field(ge=0, le=365)] | None  # in days; 0 is never

ABSORPTION_SHARE = 0.5  # of the profile's longest: the common 2 h for lead-acid, 1 h for lithium


class Regulator(Section):
    """What the charger, the cut-offs and the engine's starter are set to. Volts are per cell."""

    absorption_v: CellVolts = None
    float_v: CellVolts = None
    recharge_v: CellVolts = None
    ceiling_v: CellVolts = None
    compensation_v_per_k: Annotated[float, Field(ge=-0.01, le=0)] | None = None
    absorption_hours: Hours = None
    equalise_v: CellVolts = None
    equalise_hours: Hours = None
    equalise_days: Period = None
    load_off_v: CellVolts = None
    load_on_v: CellVolts = None
    optional_off_v: CellVolts = None
    optional_on_v: CellVolts = None
    engine_start_v: CellVolts = None
    engine_stop_v: CellVolts = None
    engine_min_hours: Hours = None
    engine_max_hours: Annotated[float, Field(ge=0.1, le=240)] | None = None
    engine_full_days: Period = None


class Habit(NamedTuple):
    """An installer's choices for a kind of cell. Margins are in volts over the load's cut-off."""

    load_off_v: float
    optional_margin_v: float
    engine_margin_v: float
    least_return_v: float  # over any cut-off, so that a shed load stays off until charge comes
    engine_full_days: float


# Rolls advises a cut-off of 1.85 to 1.95 V. benchmarks/twin_settings.py tries the neighbours.
HABITS = {
    Chemistry.FLOODED: Habit(1.93, 0.09, 0.08, 0.15, 7),
    Chemistry.AGM: Habit(1.93, 0.13, 0.12, 0.15, 7),
    Chemistry.GEL: Habit(1.93, 0.12, 0.11, 0.15, 7),
    Chemistry.LIFEPO4: Habit(3.0, 0.23, 0.15, 0.1, 0),
}

_IN_ORDER = (
    ("load_off_v", "load_on_v"),
    ("optional_off_v", "optional_on_v"),
    ("engine_start_v", "engine_stop_v"),
    ("recharge_v", "absorption_v"),
)
_NOT_FALLING = (
    ("float_v", "absorption_v"),
    ("absorption_v", "ceiling_v"),
    ("absorption_v", "equalise_v"),
    ("engine_min_hours", "engine_max_hours"),
)


def settings_of(
    given: Regulator,
    profile: Profile,
    *,
    careful: bool,
    has_engine: bool = False,
    supervised: bool = False,
) -> dict[str, float]:
    """Every key of a Regulator. What is not given follows from what is.

    As it leaves the factory, it has the profile's cut-off and never equalises. Where a supervisor
    has the engine it keeps that cut-off, because the nets start the engine just above it.
    """
    charging, equalising = profile.charging, profile.equalising
    habit = HABITS[profile.chemistry]
    values: dict[str, float] = given.model_dump(exclude_none=True)
    usual = values.setdefault

    absorption_v = usual("absorption_v", charging.absorption_v)
    usual("float_v", min(charging.float_v, absorption_v))
    usual("recharge_v", charging.recharge_v)
    usual("ceiling_v", charging.ceiling_v + (absorption_v - charging.absorption_v))
    usual("compensation_v_per_k", charging.compensation_v_per_k)
    usual("absorption_hours", charging.absorption_max_hours * ABSORPTION_SHARE)
    usual("equalise_v", max(equalising.voltage_v if equalising else 0.0, absorption_v))
    usual("equalise_hours", equalising.hours if equalising else 2.0)
    usual("equalise_days", equalising.every_days if equalising and careful else 0.0)

    off_v, on_v = profile.discharging.load_off_v, profile.discharging.load_on_v
    is_raised = careful and not (supervised and has_engine)
    cut_v = usual("load_off_v", max(off_v, habit.load_off_v) if is_raised else off_v)
    on_v = usual("load_on_v", on_v if cut_v == off_v else max(on_v, cut_v + habit.least_return_v))
    start_v = usual("engine_start_v", cut_v + habit.engine_margin_v)
    # Where there is an engine, it starts before any load is shed.
    spare_v = cut_v + habit.optional_margin_v
    if has_engine:
        spare_v = cut_v if supervised else (cut_v + start_v) / 2
    usual("optional_on_v", max(on_v, usual("optional_off_v", spare_v) + habit.least_return_v))
    usual("engine_stop_v", absorption_v)
    most_hours = usual("engine_max_hours", max(8.0, given.engine_min_hours or 0.0))
    usual("engine_min_hours", min(2.0, most_hours))
    usual("engine_full_days", habit.engine_full_days)
    return values


def setting_problems(given: Regulator, profile: Profile) -> Iterator[tuple[str, str]]:
    """Each given key that does not fit the cell or the other settings, and why."""
    values, keys = settings_of(given, profile, careful=True), given.model_fields_set
    least_v, most_v = profile.limits.min_v, 1.1 * profile.limits.max_v
    for key in sorted(keys):
        if key.endswith("_v") and not least_v <= values[key] <= most_v:
            yield key, f"is for one {profile.chemistry} cell: give {least_v:g} to {most_v:.2f} V"
            return
    for low, high in (*_IN_ORDER, *_NOT_FALLING):
        may_equal = (low, high) in _NOT_FALLING
        if values[low] > values[high] or (values[low] == values[high] and not may_equal):
            if low in keys:
                yield (
                    low,
                    f"must be {'at most' if may_equal else 'below'} {high} ({values[high]:g})",
                )
            elif high in keys:
                yield (
                    high,
                    f"must be {'at least' if may_equal else 'above'} {low} ({values[low]:g})",
                )
