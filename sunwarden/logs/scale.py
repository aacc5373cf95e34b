"""Check that values are of the size that the bank and their units imply.

Every test is on percentiles, so that glitches cannot sway it. The glitches themselves stay in.
"""

import numpy as np

from sunwarden.base.errors import InputError
from sunwarden.logs.header import Column
from sunwarden.logs.log import Floats
from sunwarden.logs.numbers import read_number
from sunwarden.logs.part import Part
from sunwarden.logs.quantities import (
    CURRENT,
    CURRENT_IN,
    CURRENT_OUT,
    POWER,
    POWER_IN,
    POWER_OUT,
    SECONDARY,
    VOLTAGE,
    LogQuantity,
)
from sunwarden.logs.remarks import Kind, quoted
from sunwarden.logs.sign import CONVINCING, IDLE_RATE, weigh
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Quantity, Unit

HIGHEST_RATE = 20.0
"""No solar bank sustains this C-rate, while milliamperes read as amperes soon pass it."""
_LIVE_V = 0.5
_USUAL_BLOCK_V = 12
_IF_NOT_EMPTY = "if it was not empty, check --volts and --chemistry"


def fits(voltage_v: Floats, bank: Bank) -> bool:
    """Whether voltages can be those of the bank, however ill it is."""
    high_v = np.percentile(voltage_v, 99.5) / bank.cells
    return _is_within_reach(voltage_v, bank) and bool(high_v >= bank.profile.limits.min_v)


def may_fit(column: Column, bank: Bank) -> bool:
    """Whether a column's first cells leave it possible that it holds the bank's voltage."""
    values = np.array([n.value for n in map(read_number, column.samples) if n])
    values = values[np.isfinite(values) & (values > 0)]
    unit = VOLTAGE.unit(column.name.unit)
    scales = [unit.scale] if unit else [1, 1e-3]
    return not len(values) or any(fits(values * scale, bank) for scale in scales)


def confirms(part: Part, bank: Bank) -> bool:
    """Whether the part shows the bank at a voltage that is usual for its nameplate."""
    live_v = _live(part.values.get(VOLTAGE, np.empty(0)))
    return len(live_v) > 0 and fits(live_v, bank) and not _is_always_empty(live_v, bank)


def check_scale(part: Part, bank: Bank, bank_is_right: bool) -> None:
    """Infer the units that the part does not state. Raises InputError if it is of another bank.

    Once another part confirms the bank, a very low voltage is a bad day and no mistake.
    """
    in_millivolts = VOLTAGE in part.values and _check_voltage(part, bank, bank_is_right)
    currents = [q for q in (CURRENT, CURRENT_IN, CURRENT_OUT) if q in part.values]
    in_milliamperes = [_check_current(part, q, bank, in_millivolts) for q in currents]
    for quantity in SECONDARY:
        if quantity in part.unitless:
            _infer_unit(part, quantity, bank, any(in_milliamperes))


def _infer_unit(part: Part, quantity: LogQuantity, bank: Bank, in_milliamperes: bool) -> None:
    values, divisor = part.values[quantity], 1
    positive = _known(values[values > 0])
    match quantity.signal.unit:
        case Unit.CELSIUS:
            _check_temperature(part, quantity)
        case Unit.AMPERE if in_milliamperes:
            divisor = 1000
        case Unit.FRACTION if len(positive) and np.percentile(_known(values), 99) > 1.5:
            divisor = 100
        case Unit.VOLT | Unit.DENSITY if len(positive):
            # Tenths and hundredths are not told from thousandths, and are left to make no sense.
            _, high = bank.plausible(Quantity(quantity.key))
            divisor = 1000 if np.median(positive) > 200 * high else 1
    if divisor > 1:
        part.values[quantity] = values / divisor


def check_power(part: Part, bank: Bank) -> None:
    """Mend a current that was derived from kilowatts without a unit, as if they were watts."""
    current_a = part.values.get(CURRENT, np.empty(0))
    known = np.abs(_known(current_a))
    if part.unitless.isdisjoint({POWER, POWER_IN, POWER_OUT}) or not known.any():
        return
    if np.percentile(known, 99) > IDLE_RATE * bank.capacity_ah:
        return
    steps = weigh(part.time_s, part.values[VOLTAGE], 1000 * current_a, bank).weights[0]
    if abs(steps) > CONVINCING:
        part.values[CURRENT] = 1000 * current_a
        text = "is taken as kW, as so few watts could not move the voltage"
    else:
        text = "is taken as W, which makes it next to nothing"
    text = f"The power has no unit and {text}; --current-unit W or kW settles it"
    part.remarks.warn(Kind.UNIT, text)


def _check_current(part: Part, quantity: LogQuantity, bank: Bank, in_millivolts: bool) -> bool:
    """Return whether the current was in milliamperes without saying so."""
    known = np.abs(_known(part.values[quantity]))
    if not known.any():
        return False
    if in_millivolts and quantity in part.unitless and (known == known.round()).all():
        part.values[quantity] = part.values[quantity] / 1000
        text = "The current has no unit and is taken as mA, as the voltage is in mV; "
        part.remarks.warn(Kind.UNIT, f"{text}--current-unit says otherwise")
        return True
    high_a = np.percentile(known, 90)
    is_heavy = np.median(known[known > 0]) > bank.capacity_ah
    if high_a > HIGHEST_RATE * bank.capacity_ah or (
        is_heavy and _longest_run_ah(part.time_s, part.values[quantity]) > 5 * bank.capacity_ah
    ):
        text = f"current, often {high_a:.4g} A, is too much for {bank.capacity_ah:g} Ah; "
        text += "check --capacity"
        if part.units.get(quantity) != "mA":
            text += ", or give --current-unit mA"
        if quantity in part.unitless:
            raise InputError(part.name, f"its {text}")
        part.remarks.warn(Kind.RANGE, f"The {text}", file=part.name)
    return False


def _longest_run_ah(time_s: Floats, current_a: Floats) -> float:
    """The most charge that flows one way without a break."""
    charge_ah = np.nan_to_num(current_a[:-1]) * np.minimum(np.diff(time_s), 3600) / 3600
    run = np.cumsum(np.diff(np.sign(charge_ah), prepend=0) != 0)
    return float(np.abs(np.bincount(run, charge_ah, minlength=1)).max())


def _check_voltage(part: Part, bank: Bank, bank_is_right: bool) -> bool:
    """Return whether the voltage was in millivolts without saying so."""
    live_v = _live(part.values[VOLTAGE])
    label = quoted(part.columns[VOLTAGE].label)
    if not len(live_v):
        cause = f"has no voltage: {label} is never above {_LIVE_V:g} V; "
        raise InputError(part.name, f"{cause}check --voltage-column and --voltage-unit")
    if bank_is_right and _is_within_reach(live_v, bank):
        return False
    if fits(live_v, bank):
        if _is_always_empty(live_v, bank):
            text = f"The voltage is always that of an empty {bank.nominal_v:g} V bank"
            volts = _likely_volts(float(np.median(live_v)), bank)
            is_other = volts % _USUAL_BLOCK_V == 0 and not _is_given(volts, bank)
            advice = f"try --volts {volts:g}" if is_other else _IF_NOT_EMPTY
            part.remarks.warn(Kind.RANGE, f"{text}; {advice}", file=part.name)
        return False
    if VOLTAGE in part.unitless and fits(live_v / 1000, bank):
        part.values[VOLTAGE] = part.values[VOLTAGE] / 1000
        part.remarks.note(Kind.UNIT, "The voltage has no unit and fits the bank only as mV")
        return True
    middle_v = float(np.median(live_v))
    as_millivolts = middle_v > 1500 and part.units.get(VOLTAGE) != "mV"
    volts = _likely_volts(middle_v / (1000 if as_millivolts else 1), bank)
    flags = [] if _is_given(volts, bank) else [f"--volts {volts:g}"]
    if as_millivolts:
        flags.insert(0, "--voltage-unit mV")
    advice = f"try {' with '.join(flags)}" if flags else "check --chemistry"
    raise InputError(
        part.name,
        f"its voltage ({label}, typically {middle_v:.4g} V) does not fit a {bank.nominal_v:g} V "
        f"{bank.chemistry} bank; {advice}, or name another column with --voltage-column",
    )


def _is_given(volts: float, bank: Bank) -> bool:
    """Whether `--volts` with this value names the bank as it stands: 12 also stands for 12.8."""
    cell_v = bank.profile.nominal_v
    in_blocks = volts / _USUAL_BLOCK_V * round(_USUAL_BLOCK_V / cell_v)
    return bank.cells == round(in_blocks if volts % _USUAL_BLOCK_V == 0 else volts / cell_v)


def _likely_volts(middle_v: float, bank: Bank) -> float:
    """The nominal voltage whose cells would sit in their usual range, in whole blocks if it can."""
    profile = bank.profile
    usual_v = profile.behaviour.rest_voltage[-1][1]
    block = round(_USUAL_BLOCK_V / profile.nominal_v)
    in_blocks = max(round(middle_v / usual_v / block), 1) * block
    if profile.discharging.load_off_v * 0.97 <= middle_v / in_blocks <= profile.limits.max_v:
        return in_blocks // block * _USUAL_BLOCK_V
    return round(max(round(middle_v / usual_v), 1) * profile.nominal_v, 1)


def _check_temperature(part: Part, quantity: LogQuantity) -> None:
    known = _known(part.values[quantity])
    taken = f"The {quantity.title} has no unit and is taken as"
    middle = np.median(known) if len(known) else 0.0
    if 230 < middle < 350:
        part.values[quantity] = part.values[quantity] - 273.15
        part.remarks.warn(Kind.UNIT, f"{taken} kelvin; --temperature-unit says otherwise")
    elif middle > 45:
        text = f"{taken} °C, which makes it very hot; "
        part.remarks.warn(Kind.UNIT, f"{text}if it is °F, give --temperature-unit F")


def _is_within_reach(voltage_v: Floats, bank: Bank) -> bool:
    limits = bank.profile.limits
    return bool(0.75 * limits.min_v <= np.median(voltage_v) / bank.cells <= 1.08 * limits.max_v)


def _is_always_empty(voltage_v: Floats, bank: Bank) -> bool:
    return bool(np.percentile(voltage_v, 99.5) < bank.cells * bank.profile.discharging.load_off_v)


def _live(voltage_v: Floats) -> Floats:
    return voltage_v[np.isfinite(voltage_v) & (voltage_v > _LIVE_V)]


def _known(values: Floats) -> Floats:
    return values[np.isfinite(values)]
