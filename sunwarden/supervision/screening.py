"""The check of each reading: which values are good, missing, stale or implausible."""

import math
from collections.abc import Collection

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.records import GOOD, IMPLAUSIBLE, MISSING, SNAPSHOT, STALE
from sunwarden.ontology.signals import CURRENT, HOUR_S, PLACES, TEMPERATURE, VOLTAGE, Quantity, Unit

# A battery is too heavy for its temperature to jump. A jump that lasts is believed after all.
JUMP_K = 4.0
JUMP_K_PER_S = 1.0 / 60
BELIEVE_JUMP_AFTER_S = 180.0
DISTRUST_S = 12 * HOUR_S  # after a jump that came back, the next is taken for a glitch too

# What a thermometer gives when it resets (a DS18B20's 85 °C), or its lead opens or shorts. Such a
# value is believed only if the readings before it have led there.
RESET_C, OPEN_BELOW_C, SHORTED_ABOVE_C = 85.0, -35.0, 120.0

# A steady value is normal. It counts as stuck only when the battery must have moved it.
STUCK_SAMPLES = 6
STUCK_UNDER_CURRENT_S = HOUR_S
STUCK_AT_REST_S = 24 * HOUR_S
STUCK_ALONE_S = 30 * HOUR_S
STUCK_TEMPERATURE_S = 7 * 24 * HOUR_S
FINE_STEP_V = 0.002  # per cell. A coarser meter stands still for longer, in proportion,
COARSEST = 10.0  # up to this many times
SWING_V = 0.1  # a cell's voltage cannot both rise and fall by this under a constant current
OPEN_RATE = 0.003

# No current and a steady voltage are usual in standby, but not in a bank that was cycling daily.
BUSY_OVER_S = 48 * HOUR_S
BUSY_SHARE = 0.3  # of that time, with a current

# A real surge moves the voltage. A leap past the bank's rating that does not is the meter's.
SPIKE_RATE = 0.5
LEAST_RESPONSE = 0.2  # of what the profile's resistance would give
CLEAR_RESPONSE_V = 0.05  # per cell; resistance falls as the current grows
SPIKE_SAMPLES = 3  # one that lasts longer is believed after all

ADDS_UP_WITHIN = 0.25  # of one block's voltage

_OF_THE_MONITOR = (CURRENT, TEMPERATURE, PLACES[Quantity.MONITOR_SOC])

SENSOR = record_type(
    place=int,  # of its signal
    low=float,
    high=float,
    lasts_s=float,
    is_thermometer=bool,
    expected=bool,  # its silence is stale, and not just missing
    heard=float,  # its last plausible value, and when
    heard_s=float,
)

COURSE = record_type(
    last=float,
    last_s=float,
    steady_s=float,  # how long, and over how many samples, the value has not changed at all
    steady_samples=int,
    jumped_s=float,  # when the value left its course; NaN while it has not
)

SCREEN = record_type(
    cells=int,
    blocks=int,
    capacity_ah=float,
    charging_v=float,  # above this a regulator may hold the voltage steady
    steady_voltage_share=float,  # the share of the capacity that must move the voltage
    has_bms=bool,
    rated_in_a=float,
    rated_out_a=float,
    least_ohm=float,
    spikes=int,  # in a row
    busy=float,  # the recent share of time with a current
    was_busy=bool,  # when the voltage or the current last changed
    sensor_count=int,
    sensors=(SENSOR, len(Quantity)),
    low_v=float,  # these three bound the details
    high_v=float,
    most_a=float,
    voltage=COURSE,
    current=COURSE,
    temperature=COURSE,
    glitched_s=float,  # when a jump last came back
    jumped_to_c=float,  # this reading's temperature, if only its suddenness speaks against it
    finest_step_v=float,  # the least change of voltage so far: the meter's resolution, or more
    moved_ah=float,  # since the voltage last changed
    lowest_v=float,  # since the current last changed
    highest_v=float,
    rose=bool,
    fell=bool,
    snapshot=SNAPSHOT,
)


def new_screen(bank: Bank, fitted: Collection[Quantity], *, expected: bool = True) -> Record:
    """A screen for one battery, which heeds only the `fitted` signals.

    Unless they are `expected` from the start, each is missing until it is first heard.
    """
    cell_ohm = bank.profile.behaviour.resistance_ohm_ah / bank.capacity_ah
    screen = new_record(
        SCREEN,
        cells=bank.cells,
        blocks=bank.blocks,
        capacity_ah=bank.capacity_ah,
        charging_v=(bank.profile.charging.recharge_v + bank.profile.charging.float_v) / 2,
        steady_voltage_share=0.2 if bank.chemistry.is_lead_acid else 0.7,
        has_bms=not bank.chemistry.is_lead_acid,
        rated_in_a=bank.profile.limits.max_charge_rate * bank.capacity_ah,
        rated_out_a=bank.profile.limits.max_discharge_rate * bank.capacity_ah,
        least_ohm=LEAST_RESPONSE * cell_ohm * bank.cells,
    )
    screen.low_v, screen.high_v = bank.plausible(Quantity.VOLTAGE)
    _, screen.most_a = bank.plausible(Quantity.CURRENT)
    screen.snapshot.reading.values = screen.glitched_s = math.nan
    for course in (screen.voltage, screen.current, screen.temperature):
        course.last = course.last_s = course.jumped_s = math.nan
    for sensor, quantity in zip(screen.sensors, dict.fromkeys(fitted), strict=False):
        sensor.place, sensor.expected, sensor.heard_s = PLACES[quantity], expected, math.nan
        sensor.low, sensor.high = bank.plausible(quantity)
        sensor.lasts_s = quantity.signal.staleness.lasts_s
        sensor.is_thermometer, sensor.heard = quantity.signal.unit is Unit.CELSIUS, math.nan
        screen.sensor_count += 1
    return screen


@jit
def screen_reading(screen: Record, reading: Record) -> None:
    """Fill the screen's `snapshot` with the reading's qualities and its good values."""
    snapshot, sensors, time_s = screen.snapshot, screen.sensors, reading.time_s
    values, good, quality = reading.values, snapshot.reading.values, snapshot.quality
    for index in range(screen.sensor_count):
        sensor = sensors[index]
        place = sensor.place
        quality[place], good[place] = _hear(sensor, time_s, values[place])
    if values[VOLTAGE] == 0:  # a monitor that has lost its battery reports zeros throughout
        for place in _OF_THE_MONITOR:
            if values[place] == 0 and quality[place] == GOOD:
                _doubt(snapshot, place)
    if quality[VOLTAGE] == GOOD and quality[CURRENT] == GOOD:
        if _is_spike(screen, time_s, good[VOLTAGE], good[CURRENT]):
            _doubt(snapshot, CURRENT)
        else:
            _check_electrical(screen, time_s, good[VOLTAGE], good[CURRENT])
    elif quality[VOLTAGE] == GOOD:
        _check_lone_voltage(screen, time_s, good[VOLTAGE])
    screen.jumped_to_c = math.nan
    if quality[TEMPERATURE] == GOOD:
        _check_temperature(screen, time_s, good[TEMPERATURE])
    snapshot.reading.time_s = time_s
    _screen_details(screen, reading.details, snapshot.reading.details, good[VOLTAGE])


@jit
def _hear(sensor: Record, time_s: float, value: float) -> tuple[int, float]:
    """The quality of what a sensor has said, and its value if that is good."""
    if math.isnan(value):
        if 0 <= time_s - sensor.heard_s < sensor.lasts_s:
            return GOOD, sensor.heard
        return STALE if sensor.expected else MISSING, math.nan
    sensor.expected = True
    telltale = value == RESET_C or not OPEN_BELOW_C < value < SHORTED_ABOVE_C
    broken = sensor.is_thermometer and telltale and not abs(value - sensor.heard) <= JUMP_K
    if broken or not sensor.low <= value <= sensor.high:
        sensor.heard_s = math.nan
        return IMPLAUSIBLE, math.nan
    sensor.heard, sensor.heard_s = value, time_s
    return GOOD, value


@jit
def _doubt(snapshot: Record, place: int) -> None:
    snapshot.quality[place], snapshot.reading.values[place] = IMPLAUSIBLE, math.nan


@jit
def _screen_details(screen: Record, details: Record, good: Record, bank_v: float) -> None:
    """Blocks count only as a whole string. A charger with an impossible value is not heard.

    A block that reads nothing has a loose lead, unless the others make up the bank's voltage.
    """
    good.generator_heard = details.generator_heard
    good.generator_running = details.generator_running
    good.block_count = details.block_count if details.block_count == screen.blocks else 0
    total_v, lowest_v, highest_v = 0.0, math.inf, 0.0
    for block in range(good.block_count):
        block_v = good.block_v[block] = details.block_v[block]
        total_v += block_v
        lowest_v, highest_v = min(lowest_v, block_v), max(highest_v, block_v)
    adds_up = abs(total_v - bank_v) * screen.blocks < ADDS_UP_WITHIN * bank_v
    if (
        math.isnan(total_v)
        or highest_v * screen.blocks > screen.high_v
        or not (lowest_v > 0 or adds_up)
    ):
        good.block_count = 0
    good.charger_count = details.charger_count
    for place in range(details.charger_count):
        current_a, voltage_v = details.charger_a[place], details.charger_v[place]
        sound = screen.low_v <= voltage_v <= screen.high_v and abs(current_a) <= screen.most_a
        good.charger_a[place] = current_a if sound else math.nan
        good.charger_v[place] = voltage_v if sound else math.nan


@jit
def _follow(course: Record, time_s: float, value: float) -> float:
    """Note a value, and return the time since the last, of which a gap counts for an hour."""
    step_s = 0.0 if math.isnan(course.last_s) else min(max(time_s - course.last_s, 0.0), HOUR_S)
    steady = value == course.last
    course.steady_s = course.steady_s + step_s if steady else 0.0
    course.steady_samples = course.steady_samples + 1 if steady else 0
    course.last, course.last_s = value, time_s
    return step_s


@jit
def _steady_for(course: Record, duration_s: float) -> bool:
    return bool(course.steady_s >= duration_s and course.steady_samples >= STUCK_SAMPLES)


@jit
def _is_spike(screen: Record, time_s: float, voltage_v: float, current_a: float) -> bool:
    leap_a = current_a - screen.current.last
    response_v = (voltage_v - screen.voltage.last) * (1 if leap_a > 0 else -1)
    spike = (
        not -screen.rated_out_a <= current_a <= screen.rated_in_a
        and abs(leap_a) > SPIKE_RATE * screen.capacity_ah
        and abs(current_a) > abs(screen.current.last)
        and abs(time_s - screen.current.last_s) <= HOUR_S
        and response_v < min(screen.least_ohm * abs(leap_a), CLEAR_RESPONSE_V * screen.cells)
        and screen.spikes < SPIKE_SAMPLES
    )
    screen.spikes = screen.spikes + 1 if spike else 0
    return bool(spike)


@jit
def _check_electrical(screen: Record, time_s: float, voltage_v: float, current_a: float) -> None:
    voltage, current = screen.voltage, screen.current
    cell_v = voltage_v / screen.cells
    coarseness = _follow_resolution(screen, abs(voltage_v - voltage.last))
    step_s = _follow(voltage, time_s, voltage_v)
    _follow(current, time_s, current_a)
    moved_ah = screen.moved_ah + current_a * step_s / HOUR_S
    screen.moved_ah = moved_ah if voltage.steady_samples else 0.0
    # Behind a BMS that refuses charge, the bus rises to the charger's voltage with no current.
    is_open = screen.has_bms and abs(current_a) < OPEN_RATE * screen.capacity_ah
    battery_v = min(cell_v, screen.charging_v) if is_open else cell_v
    _follow_swing(screen, battery_v, current.steady_samples == 0)

    regulated = cell_v >= screen.charging_v and current_a >= 0
    moved = abs(screen.moved_ah) / screen.capacity_ah / screen.steady_voltage_share
    tapered = regulated and current_a < 0.02 * screen.capacity_ah
    must_move = moved > coarseness / COARSEST and not tapered
    both_s = STUCK_UNDER_CURRENT_S if must_move else coarseness * STUCK_AT_REST_S
    both = _steady_for(voltage, both_s) and _steady_for(current, both_s)
    _follow_work(screen, current_a, step_s)
    if current_a == 0:
        both = _is_frozen_at_rest(screen, both)
    if both or (moved > 1 and not regulated and _steady_for(voltage, STUCK_UNDER_CURRENT_S)):
        _doubt(screen.snapshot, VOLTAGE)
    if both or (screen.rose and screen.fell and _steady_for(current, STUCK_UNDER_CURRENT_S)):
        _doubt(screen.snapshot, CURRENT)


@jit
def _follow_work(screen: Record, current_a: float, step_s: float) -> None:
    screen.busy += (int(current_a != 0) - screen.busy) * step_s / BUSY_OVER_S
    if not (screen.voltage.steady_samples and screen.current.steady_samples):
        screen.was_busy = screen.busy >= BUSY_SHARE


@jit
def _is_frozen_at_rest(screen: Record, long_steady: bool) -> bool:
    """A thermometer that moves shows that the link lives. One that stands still too, settles it."""
    if not screen.was_busy or screen.snapshot.quality[TEMPERATURE] != GOOD:
        return bool(screen.was_busy and long_steady)
    return (
        _steady_for(screen.voltage, STUCK_AT_REST_S)
        and _steady_for(screen.current, STUCK_AT_REST_S)
        and _steady_for(screen.temperature, STUCK_AT_REST_S)
    )


@jit
def _check_lone_voltage(screen: Record, time_s: float, voltage_v: float) -> None:
    """Without a current, only the days tell: a solar bank's voltage never stays through them."""
    coarseness = _follow_resolution(screen, abs(voltage_v - screen.voltage.last))
    _follow(screen.voltage, time_s, voltage_v)
    if _steady_for(screen.voltage, coarseness * STUCK_ALONE_S):
        _doubt(screen.snapshot, VOLTAGE)


@jit
def _follow_resolution(screen: Record, change_v: float) -> float:
    """Note a change of voltage, and return how many times coarser than a fine one the meter is."""
    if change_v > 0 and (screen.finest_step_v == 0 or change_v < screen.finest_step_v):
        screen.finest_step_v = change_v
    return float(min(max(screen.finest_step_v / screen.cells / FINE_STEP_V, 1.0), COARSEST))


@jit
def _follow_swing(screen: Record, cell_v: float, afresh: bool) -> None:
    screen.lowest_v = cell_v if afresh else min(screen.lowest_v, cell_v)
    screen.highest_v = cell_v if afresh else max(screen.highest_v, cell_v)
    screen.rose = not afresh and (screen.rose or cell_v > screen.lowest_v + SWING_V)
    screen.fell = not afresh and (screen.fell or cell_v < screen.highest_v - SWING_V)


@jit
def _check_temperature(screen: Record, time_s: float, value_c: float) -> None:
    course = screen.temperature
    if not math.isnan(course.jumped_s) and abs(value_c - course.last) <= JUMP_K:
        screen.glitched_s = time_s
    if not _keeps_course(course, time_s, value_c):
        _doubt(screen.snapshot, TEMPERATURE)
        if not abs(time_s - screen.glitched_s) < DISTRUST_S:
            screen.jumped_to_c = value_c


@jit
def _keeps_course(course: Record, time_s: float, value: float) -> bool:
    """False for a temperature that has just jumped, or is stuck."""
    # The allowance stops growing at the jump, or a lasting glitch would soon fit within it.
    until_s = time_s if math.isnan(course.jumped_s) else course.jumped_s
    if abs(value - course.last) > JUMP_K + JUMP_K_PER_S * abs(until_s - course.last_s):
        course.jumped_s = until_s
        if abs(time_s - until_s) < BELIEVE_JUMP_AFTER_S:
            return False
    course.jumped_s = math.nan
    _follow(course, time_s, value)
    return not _steady_for(course, STUCK_TEMPERATURE_S)
