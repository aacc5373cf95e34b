"""The farm file's tables that only the simulator reads: site, sources, loads and faults."""

from datetime import date
from enum import StrEnum
from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from sunwarden.base.files import Section
from sunwarden.ontology.installer import Regulator
from sunwarden.ontology.profiles import Fraction
from sunwarden.ontology.signals import MAX_BLOCKS

Watts = Annotated[float, Field(gt=0, le=1e7)]
Health = Annotated[float, Field(ge=0.2, le=1.2)]
Efficiency = Annotated[float, Field(ge=0.3, le=1)]
Days = Annotated[float, Field(ge=0, le=36_500)]


class Site(Section):
    weather: str = "greensboro"
    start: Annotated[date, Field(ge=date(1970, 1, 2), le=date(2099, 1, 1))] = date(2025, 1, 1)
    albedo: Fraction = 0.2
    # A file or a URL, for live zones. A URL may hold a key.
    sun_forecast: Annotated[str | None, Field(min_length=1, repr=False)] = None


class Sensors(Section):
    """A battery's sensor errors. A key left out takes the figure of a good shunt monitor.

    Noise is a standard deviation. Offsets and the gain error that are left out are drawn from the
    run's seed.
    """

    voltage_noise_v: Annotated[float, Field(ge=0, le=10)] | None = None
    voltage_offset_v: Annotated[float, Field(ge=-10, le=10)] | None = None
    voltage_resolution_v: Annotated[float, Field(ge=1e-6, le=1)] = 0.01
    current_noise_a: Annotated[float, Field(ge=0, le=1000)] | None = None
    current_offset_a: Annotated[float, Field(ge=-1000, le=1000)] | None = None
    current_gain_error: Annotated[float, Field(ge=-0.5, le=0.5)] | None = None
    current_resolution_a: Annotated[float, Field(ge=1e-6, le=10)] = 0.01
    temperature_noise_c: Annotated[float, Field(ge=0, le=20)] = 0.05
    temperature_offset_c: Annotated[float, Field(ge=-20, le=20)] | None = None
    temperature_resolution_c: Annotated[float, Field(ge=1e-6, le=10)] = 0.1
    block_noise_v: Annotated[float, Field(ge=0, le=1)] = 0.001
    block_offset_v: Annotated[float, Field(ge=0, le=1)] = 0.001  # each is drawn within this bound
    block_resolution_v: Annotated[float, Field(ge=1e-6, le=1)] = 0.001


class Fade(StrEnum):
    """How a battery's capacity falls over its life."""

    USUAL = "usual"
    ROOT = "root"
    STRAIGHT = "straight"
    KNEE = "knee"
    STEPS = "steps"
    GAIN = "gain"


class Bms(Section):
    """The habits of a simulated lithium bank's BMS."""

    opens_when_full: bool = False
    charge_min_c: Annotated[float, Field(ge=-50, le=20)] = 0.0
    bus_rises: bool = False  # the voltmeter is on the charger's side of its switch


class Simulated(Section):
    """The truth about a simulated battery, which the supervisor never sees."""

    soc: Fraction = 0.9
    soh: Health = 1.0
    block_socs: Annotated[tuple[Fraction, ...], Field(max_length=MAX_BLOCKS)] = ()
    block_sohs: Annotated[tuple[Health, ...], Field(max_length=MAX_BLOCKS)] = ()
    life_factor: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    fade: Fade = Fade.USUAL
    first_soh: Annotated[float, Field(gt=0.8, le=1.2)] = 1.0  # `soh` is as if this were 1
    resistance_rise: Annotated[float, Field(ge=0, le=3)] = 0.6  # from 100 % of health to 80 %
    enclosure: Literal["outdoor", "insulated", "indoor"] = "outdoor"
    enclosure_gain_c: Annotated[float, Field(ge=0, le=60)] = 3.0
    enclosure_warmth_c: Annotated[float, Field(ge=-30, le=40)] = 0.0
    strings: Annotated[int, Field(ge=1, le=64)] | None = None  # alike, and in parallel
    replace_at_soh: Annotated[float, Field(ge=0, le=0.95)] = 0.8  # 0 is never
    sensors: Sensors = Sensors()
    regulator: Regulator = Regulator()
    bms: Bms = Bms()


class SimulatedCharger(Section):
    """How one of several chargers differs from the rest. Left out, the offset is drawn."""

    cable_ohm: Annotated[float, Field(ge=1e-4, le=1)] = 0.01
    voltage_offset_v: Annotated[float, Field(ge=-2, le=2)] | None = None
    absorption_hours: Annotated[float, Field(gt=0, le=24)] | None = None


class Array(Section):
    battery: str | None = None
    charger: str | None = None
    switched: bool = False  # it delivers only while the generation relay is active
    peak_w: Watts
    tilt_deg: Annotated[float, Field(ge=0, le=90)] = 40.0
    azimuth_deg: Annotated[float, Field(ge=0, le=360)] = 180.0
    losses: Fraction = 0.1
    tracking_efficiency: Fraction = 0.99
    tracker: Literal["fixed", "perturb-and-observe"] = "fixed"  # the latter measures its own
    converter: Literal["ideal", "fuzzy"] = "ideal"


class Generator(Section):
    """An engine generator, which gives its charger up to `power_w`.

    It burns `idle_l_per_kwh` for each kW of that rating whenever it runs, and `load_l_per_kwh` more
    for each kWh that it gives.
    """

    battery: str | None = None
    charger: str | None = None
    power_w: Watts
    start_seconds: Annotated[float, Field(ge=0, le=3600)] = 10.0
    idle_l_per_kwh: Annotated[float, Field(ge=0, le=2)] = 0.08
    load_l_per_kwh: Annotated[float, Field(ge=0, le=2)] = 0.25


class Inverter(Section):
    """It feeds all of a battery's loads. `efficiency` is by share of `rated_w`, without standby."""

    battery: str | None = None
    rated_w: Watts
    standby_w: Annotated[float, Field(ge=0, le=1e5)] | None = None
    efficiency: Annotated[
        tuple[tuple[Fraction, Efficiency], ...], Field(min_length=1, max_length=24)
    ] = ((0.1, 0.95), (0.5, 0.93), (1.0, 0.89))
    full_load_rise_c: Annotated[float, Field(ge=0, le=150)] = 35.0


class Load(Section):
    battery: str | None = None
    profile: Literal["household", "constant", "night", "daytime"] = "household"
    daily_wh: Annotated[float, Field(ge=0, le=1e8)] | None = None
    variation: Annotated[float, Field(ge=0, le=1)] | None = None
    file: str | None = None
    priority: Literal["essential", "optional"] = "essential"


class FaultKind(StrEnum):
    OVERHEAT = "overheat"
    REGULATOR_STUCK = "regulator-stuck"
    WEAK_BATTERY = "weak-battery"
    SHORTED_CELL = "shorted-cell"
    SENSOR_STUCK = "sensor-stuck"
    SENSOR_DROPOUT = "sensor-dropout"
    CHARGER_LOST = "charger-lost"
    DARK_SPELL = "dark-spell"
    COLD_SNAP = "cold-snap"
    THERMAL_RUNAWAY = "thermal-runaway"
    CHARGER_UNREACHABLE = "charger-unreachable"
    START_FAILURE = "start-failure"
    VOLTMETER_LOST = "voltmeter-lost"
    SHUNT_LOST = "shunt-lost"
    THERMOMETER_LOST = "thermometer-lost"
    THERMOMETER_RESET = "thermometer-reset"
    SULPHATION = "sulphation"
    BAD_JOINT = "bad-joint"
    LOST_STRING = "lost-string"
    CELL_DRIFT = "cell-drift"
    BANK_REPLACED = "bank-replaced"
    SHUNT_BYPASS = "shunt-bypass"
    SENSOR_GLITCH = "sensor-glitch"
    SENSOR_REVERSED = "sensor-reversed"
    MONITOR_STUCK = "monitor-stuck"
    MONITOR_COLLAPSE = "monitor-collapse"
    CHARGER_HIGH = "charger-high"
    CHARGER_LOW = "charger-low"
    CHARGER_SHORT = "charger-short"


class Fault(Section):
    """A scheduled fault. It strikes the first battery unless told, and lasts its usual time.

    A `size` that is left out is drawn from the run's seed.
    """

    kind: FaultKind
    battery: str | None = None
    charger: str | None = None
    start_day: Days = 0.0
    days: PositiveFloat | None = None
    size: float | None = None
    grow_days: Days | None = None
