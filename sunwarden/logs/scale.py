"""Check that values are of the size that the bank and their units imply.

Every test is on percentiles, so that glitches cannot sway it. The glitches themselves stay in.
"""

import numpy as np

from sunwarden.base.errors import InputError
from sunwarden.logs.header import Column
from sunwarden.logs.log import Floats
from sunwarden.logs.numbers import read_number
from sunwarden.logs.part import Part
from sunwarden.logs.quantities import PEAK, SECONDARY, VOLTAGE, LogQuantity
from sunwarden.logs.remarks import Kind, quoted
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Quantity, Unit

_LIVE_V = 0.5
_USUAL_BLOCK_V = 12
_RAW_VOLTS = {1000: "mV", 100: "0.01V", 10: "0.1V"}
_IF_NOT_EMPTY = "if it was not empty, check --volts and --chemistry"


def fits(voltage_v: Floats, bank: Bank) -> bool:
    """Whether voltages can be those of the bank, however ill it is."""
    high_v = np.percentile(voltage_v, 99.5) / bank.cells
    return _is_within_reach(voltage_v, bank) and bool(high_v >= bank.profile.limits.min_v)


def sampled(column: Column) -> Floats:
    """The numbers among a column's first cells."""
    values = np.array([n.value for n in map(read_number, column.samples) if n])
    return np.asarray(values[np.isfinite(values)])


def may_fit(column: Column, bank: Bank) -> bool:
    """Whether a column's first cells leave it possible that it holds the bank's voltage."""
    values = sampled(column)
    values = np.abs(values[values != 0])
    unit = VOLTAGE.unit(column.name.unit)
    scales = [unit.scale] if unit else [1, *(1 / divisor for divisor in _raw_divisors(values))]
    if "cell" in column.name.words:
        scales = scales[:2]
    return not len(values) or any(fits(values * scale, bank) for scale in scales)


def _raw_divisors(values: Floats) -> list[int]:
    """Tenths and hundredths come only as whole numbers."""
    return list(_RAW_VOLTS) if (values == values.round()).all() else [1000]


def confirms(part: Part, bank: Bank) -> bool:
    """Whether the part shows the bank at a voltage that is usual for its nameplate."""
    live_v = _live(part.values.get(VOLTAGE, np.empty(0)))
    return len(live_v) > 0 and fits(live_v, bank) and not _is_always_empty(live_v, bank)


def check_voltage(part: Part, bank: Bank, bank_is_right: bool) -> None:
    """Infer its unit if the part states none. Raises InputError if it is of another bank.

    Once another part confirms the bank, a very low voltage is a bad day and no mistake.
    """
    if VOLTAGE in part.values:
        part.voltage_divisor = _voltage_divisor(part, bank, bank_is_right)
    for quantity in part.values if part.voltage_divisor > 1 else ():
        if (quantity.stands_for or quantity) in (VOLTAGE, PEAK):
            part.values[quantity] = part.values[quantity] / part.voltage_divisor


def infer_units(part: Part, bank: Bank, *units: Unit) -> None:
    """Of the other signals in these `units`, where the part states none."""
    for quantity in part.values:
        kind = quantity.stands_for or quantity
        if kind in SECONDARY and kind.signal.unit in units and quantity in part.unitless:
            _infer_unit(part, quantity, bank)


def _infer_unit(part: Part, quantity: LogQuantity, bank: Bank) -> None:
    values, divisor = part.values[quantity], 1.0
    positive = _known(values[values > 0])
    match quantity.signal.unit:
        case Unit.CELSIUS:
            _check_temperature(part, quantity)
        case Unit.AMPERE:
            divisor = part.current_divisor
        case Unit.FRACTION if len(positive) and np.percentile(_known(values), 99) > 1.5:
            divisor = 100
        case Unit.VOLT | Unit.DENSITY if len(positive):
            # Tenths and hundredths are not told from thousandths, and are left to make no sense.
            _, high = bank.plausible(Quantity(quantity.key))
            divisor = 1000 if np.median(positive) > 200 * high else 1
    if divisor > 1:
        part.values[quantity] = values / divisor


def _voltage_divisor(part: Part, bank: Bank, bank_is_right: bool) -> float:
    live_v = _live(part.values.get(PEAK, part.values[VOLTAGE]))
    label = quoted(part.columns[VOLTAGE].label)
    if not len(live_v):
        cause = f"has no voltage: {label} is never above {_LIVE_V:g} V; "
        raise InputError(part.name, f"{cause}check --voltage-column and --voltage-unit")
    if bank_is_right and _is_within_reach(live_v, bank):
        return 1
    if fits(live_v, bank):
        if _is_always_empty(live_v, bank):
            text = f"The voltage is always that of an empty {bank.nominal_v:g} V bank"
            volts = _likely_volts(float(np.median(live_v)), bank)
            is_other = volts % _USUAL_BLOCK_V == 0 and not _is_given(volts, bank)
            advice = f"try --volts {volts:g}" if is_other else _IF_NOT_EMPTY
            part.remarks.warn(Kind.RANGE, f"{text}; {advice}", file=part.name)
        return 1
    for divisor in _raw_divisors(live_v) if VOLTAGE in part.unitless else ():
        if fits(live_v / divisor, bank):
            text = f"The voltage has no unit and fits the bank only as {_RAW_VOLTS[divisor]}"
            part.remarks.note(Kind.UNIT, text)
            return divisor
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
    # Whole numbers of that size are a register's tenths or hundredths, and kelvin has decimals.
    if (
        middle > 125
        and (known == known.round()).all()
        and (middle > 1000 or part.voltage_divisor > 1)
    ):
        divisor = 1000 if middle > 8000 else 100 if middle > 800 else 10
        part.values[quantity] = part.values[quantity] / divisor
        text = f"{taken} {1 / divisor:g} °C; --temperature-unit says otherwise"
        part.remarks.warn(Kind.UNIT, text)
    elif 230 < middle < 350:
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
