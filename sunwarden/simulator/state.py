"""The records of a simulated battery, and of the unit that it forms with its equipment."""

from dataclasses import fields

from sunwarden.base.records import record_type
from sunwarden.ontology.equipment import FaultKind
from sunwarden.ontology.fault_sizes import SIZES
from sunwarden.ontology.records import BALANCE, RELAYS, SET_POINTS
from sunwarden.ontology.signals import MAX_BLOCKS, MAX_CHARGERS
from sunwarden.simulator.cells import CellModel

MAX_FAULTS = 64
EFFICIENCY_POINTS = 21
REST_POINTS_PER_DEPTH = 40
REST_POINTS = 2 * REST_POINTS_PER_DEPTH + 1

LOSS = record_type(
    initial=float,  # before the run began
    corrosion=float,  # time, heat and voltage; for lithium, calendar ageing
    cycling=float,
    sulphation=float,  # a full charge wins back what has not yet hardened
    overcharge=float,
    fault=float,
)
"""Lost capacity by cause, as fractions of the rated capacity. They add up to 1 - soh."""

TRUTH = record_type(
    soc=float,  # charge left / present capacity, both at the rated current and 25 °C; not below 0
    soh=float,  # present capacity / rated capacity, of the weakest working block
    temperature_c=float,
    enclosure_c=float,
    voltage_v=float,
    current_a=float,
    density_kg_l=float,  # of the electrolyte, corrected to 25 °C; NaN for lithium
    pv_w=float,  # what the arrays offer this charger; redirected power counts where it arrives
    load_w=float,  # what the loads ask for
    optional_w=float,  # the optional loads' part of it
    load_on=bool,  # whether the essential ones are connected
    loss=LOSS,
    pv_available_wh=float,
    pv_used_wh=float,
    load_demanded_wh=float,
    load_unserved_wh=float,
    essential_unserved_wh=float,
    dark_hours=float,  # in which essential loads asked, and were not served
    charged_ah=float,
    discharged_ah=float,
    charged_wh=float,
    discharged_wh=float,
    generator_wh=float,
    generator_hours=float,
    generator_starts=int,
    inverter_loss_wh=float,
    balancer_loss_wh=float,
)
"""What really is, at the end of the last step. Amounts in Wh and Ah add up from the start."""

MODEL = record_type(
    rest_v=(float, REST_POINTS),  # by depth of discharge, from 0 to 2
    **{field.name: float for field in fields(CellModel) if field.name != "rest_v"},
)
"""A `CellModel`, for compiled code."""

LIFE = record_type(
    calendar_per_hour=float,  # the share of the life that an hour on float at 25 °C uses
    float_v=float,
    float_v_per_k=float,
    full_cycle=float,  # a cycle of depth D uses full_cycle * D ** depth_exponent
    depth_exponent=float,
    pace=float,  # multiplies all ageing: 1 / life_factor
    fade=int,  # its place in Fade
    first_soh=float,
    resistance_rise=float,
)

GROUP = record_type(
    cells=int,  # working cells, all alike; every quantity below is for one of them
    drawn=float,  # the charge missing from full. Charges and rates are multiples of `size_ah`
    surface_v=float,  # the reaction's overvoltage, which the surface charge holds
    recent_rate=float,  # the reaction's current, averaged over the diffusion time
    hysteresis_v=float,
    gassed=float,  # all the charge that went into side reactions
    leaked=float,  # and into self-discharge
    # Ageing
    soh=float,
    loss=LOSS,
    life_used=float,
    soft_sulphate=float,
    hours_since_full=float,
    cycled=float,  # discharged since the last ageing step
    gassed_before=float,  # `gassed` at the last ageing step
    weak=bool,
    sulphated=float,  # the share of the capacity that a fault has turned into hard sulphate
    drift_rate=float,  # a fault's leak
    parked_drawn=float,  # `drawn` in the strings that are cut off
    # What follows from temperature and age
    reach=float,  # the charge that a vanishing current could draw
    depth_per_drawn=float,
    bound_depth=float,  # the acid that sulphate holds
    ohmic_ohm_ah=float,
    transfer_ohm_ah=float,
    acceptance_v_h=float,
    exchange_rate=float,  # scales the side current
    leak_rate=float,
    # The step being solved
    balance_rate=float,  # what balancers add to the string's current
    rest_v=float,
    source_v=float,
    discharge_ohm_ah=float,
    guess_v=float,
    idle_v=float,  # near the guess, the overvoltage is idle_v + slope_ohm_ah * rate
    slope_ohm_ah=float,
    gas_rate=float,
    gas_per_v=float,
    cell_v=float,
)
"""Blocks that are in the same state. A healthy string is one group, and costs as one cell."""

BATTERY = record_type(
    model=MODEL,
    life=LIFE,
    lead_acid=bool,
    size_ah=float,  # the capacity when new, at the 20 h rate, of the strings that are connected
    lost_share=float,  # of its parallel strings
    joint_ohm=float,
    rating=float,  # rated capacity / size_ah
    reserve=float,  # the reach of a new cell at 25 °C
    cells=int,
    cells_per_block=int,
    blocks=int,
    shorted_cells=int,
    runaway_rate=float,  # a side current that turns wholly into heat
    temperature_c=float,
    voltage_v=float,
    current_a=float,
    heat_w=float,
    unaged_hours=float,
    idle_v=float,  # in the step being solved, the voltage is idle_v + slope_ohm * current
    slope_ohm=float,
    least_a=float,  # the currents at which a cell reaches its lowest and highest voltage
    most_a=float,
    group_count=int,
    groups=(GROUP, MAX_BLOCKS),
)

ENCLOSURE = record_type(
    air_c=float,
    gain_c=float,  # what full sun adds
    warmth_c=float,  # what equipment in the same space adds, day and night
    exposure=float,  # the share of the outside air's swing about room temperature that gets in
    cooling_hours=float,  # the battery's time constant in it
)

REGULATOR = record_type(
    absorption_v=float,
    float_v=float,
    recharge_v=float,
    ceiling_v=float,
    compensation_v_per_k=float,
    absorption_hours=float,
    equalise_v=float,
    equalise_hours=float,
    equalise_days=float,  # 0 if it never does
    load_off_v=float,
    load_on_v=float,
    optional_off_v=float,
    optional_on_v=float,
    absorbed_hours=float,
    topped_hours=float,  # near the absorption voltage in this cycle, by whoever's orders
    equalised_hours=float,
    unequalised_days=float,
    low_hours=float,
    optional_low_hours=float,
    optional_shed=bool,
    warmth_v=float,  # the present temperature compensation
    program=SET_POINTS,  # what it would do by itself
)

CHARGER = record_type(
    column=int,  # of its arrays in the environment's `pv_w`
    switched_column=int,  # of those behind the generation relay; 0 if it has none
    rated_a=float,
    supply_w=float,
    # Only one of several chargers has the rest
    set_points=SET_POINTS,
    regulator=REGULATOR,
    cable_ohm=float,
    offset_v=float,  # its own voltmeter's error
    holds_v=float,  # the true voltage at its terminals that it will not pass in this step
    most_a=float,
    current_a=float,
)

GENERATOR = record_type(
    power_w=float,  # 0 if there is none
    charger=int,
    start_s=float,
    has_contactor=bool,  # without one it is loaded whenever it runs
    cranked_s=float,
    running=bool,
)

STARTER = record_type(
    wired=bool,  # it has the generation relay, in place of a supervisor
    start_v=float,
    stop_v=float,
    min_hours=float,
    max_hours=float,
    full_days=float,
    low_hours=float,
    run_hours=float,
    unfilled_days=float,
)

INVERTER = record_type(
    rated_w=float,  # 0 if there is none
    standby_w=float,
    efficiency=(float, EFFICIENCY_POINTS),  # from no load to the rated one
    rise_k_per_w=float,
    temperature_c=float,
)

BALANCER = record_type(most_a=float, active=bool)  # `most_a` is 0 if there is none

CUT_OUTS = record_type(
    dropout_v=float,  # the loads stop working below this
    restart_v=float,
    retry_s=float,
    discharge_blocked=bool,
    charge_blocked=bool,
    charge_min_c=float,
    opens_when_full=bool,
    full=bool,
    bus_rises=bool,
    risen_v=float,  # of the bus over the cells, while the BMS keeps a charger out
)

CHANNEL = record_type(gain=float, bias=float, noise=float, resolution=float)

EXTRA_SENSORS = record_type(
    opinion=CHANNEL,
    density=CHANNEL,
    discharge_a=float,  # the most that a BMS allows
    load_w=float,  # what passed each branch's shunt in the last step
    array_w=float,
)

SENSORS = record_type(
    key="u8",
    voltage=CHANNEL,
    current=CHANNEL,
    temperature=CHANNEL,
    ambient=CHANNEL,
    block=CHANNEL,
    block_bias_v=(float, MAX_BLOCKS),
    has_blocks=bool,
    has_midpoint=bool,
    has_extras=bool,
    stuck_v=float,
    stuck_a=float,
    extras=EXTRA_SENSORS,
)

WINDOW = record_type(
    kind=int, chargers=int, start_s=float, end_s=float, full_size=float, grow_s=float
)

FAULTS = record_type(
    # Which are active now. One that has a size is that, or 0.
    **{kind.name.lower(): float if kind in SIZES else bool for kind in FaultKind},
    lost_chargers=int,  # a bit for each
    unreachable_chargers=int,
    next_change_s=float,
    windows=(WINDOW, MAX_FAULTS),
)

UNIT = record_type(
    set_points=SET_POINTS,
    balance=BALANCE,
    relays=RELAYS,
    truth=TRUTH,
    time_s=float,
    regulator=REGULATOR,
    charger_count=int,
    chargers=(CHARGER, MAX_CHARGERS),
    has_optional_relay=bool,
    generator=GENERATOR,
    starter=STARTER,
    inverter=INVERTER,
    balancer=BALANCER,
    cut_outs=CUT_OUTS,
    enclosure=ENCLOSURE,
    sensors=SENSORS,
    battery=BATTERY,
    faults=FAULTS,
)
"""A battery with all that is wired to it. Write `set_points` and `relays`; read `truth`.

Where it has several chargers each has its own set points, and the unit's only switch the load.
"""
