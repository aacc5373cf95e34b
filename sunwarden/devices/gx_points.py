"""What we use of a Victron GX: each value's D-Bus path, and its register in the vendor's map."""

from collections.abc import Mapping
from enum import Enum
from typing import NamedTuple

from sunwarden.ontology.drivers import NumberType
from sunwarden.ontology.signals import Detail, Quantity


class Place(NamedTuple):
    """A value is its register divided by `scale`. One without a register is only on MQTT."""

    service: str
    path: str
    register: int | None = None
    type: NumberType = "uint16"
    scale: float = 1


class Point(Enum):
    BATTERY_V = Place("battery", "Dc/0/Voltage", 259, scale=100)
    BATTERY_A = Place("battery", "Dc/0/Current", 261, "int16", 10)
    BATTERY_C = Place("battery", "Dc/0/Temperature", 262, "int16", 10)
    MIDPOINT_V = Place("battery", "Dc/0/MidVoltage", 263, scale=100)
    MONITOR_SOC_PCT = Place("battery", "Soc", 266, scale=10)
    MONITOR_RELAY = Place("battery", "Relay/0/State", 280)
    MONITOR_SOH_PCT = Place("battery", "Soh", 304, scale=10)
    BMS_CHARGE_V = Place("battery", "Info/MaxChargeVoltage", 305, scale=10)
    BMS_DISCHARGE_V = Place("battery", "Info/BatteryLowVoltage", 306, scale=10)
    BMS_CHARGE_A = Place("battery", "Info/MaxChargeCurrent", 307, scale=10)
    BMS_DISCHARGE_A = Place("battery", "Info/MaxDischargeCurrent", 308, scale=10)
    LOWEST_CELL_C = Place("battery", "System/MinCellTemperature", 318, "int16", 10)
    HIGHEST_CELL_C = Place("battery", "System/MaxCellTemperature", 319, "int16", 10)
    LOWEST_CELL_V = Place("battery", "System/MinCellVoltage", 1290, scale=100)
    HIGHEST_CELL_V = Place("battery", "System/MaxCellVoltage", 1291, scale=100)
    MAY_CHARGE = Place("battery", "Io/AllowToCharge", 1297)
    MAY_DISCHARGE = Place("battery", "Io/AllowToDischarge", 1298)
    CELL_V = Place("battery", "Voltages/Cell{number}")  # of BMS drivers such as dbus-serialbattery
    UNDER_VOLTAGE = Place("battery", "Alarms/LowVoltage", 268)
    OVER_VOLTAGE = Place("battery", "Alarms/HighVoltage", 269)
    LOW_CHARGE = Place("battery", "Alarms/LowSoc", 272)
    TOO_COLD = Place("battery", "Alarms/LowTemperature", 273)
    TOO_HOT = Place("battery", "Alarms/HighTemperature", 274)
    CHARGE_OVER_CURRENT = Place("battery", "Alarms/HighChargeCurrent", 320)
    DISCHARGE_OVER_CURRENT = Place("battery", "Alarms/HighDischargeCurrent", 321)
    IMBALANCE = Place("battery", "Alarms/CellImbalance", 322)
    INTERNAL_FAULT = Place("battery", "Alarms/InternalFailure", 323)
    TOO_HOT_TO_CHARGE = Place("battery", "Alarms/HighChargeTemperature", 324)
    TOO_COLD_TO_CHARGE = Place("battery", "Alarms/LowChargeTemperature", 325)
    CELL_UNDER_VOLTAGE = Place("battery", "Alarms/LowCellVoltage", 326)
    CELL_OVER_VOLTAGE = Place("battery", "Alarms/HighCellVoltage")
    CHARGER_V = Place("solarcharger", "Dc/0/Voltage", 771, scale=100)
    CHARGER_A = Place("solarcharger", "Dc/0/Current", 772, "int16", 10)
    CHARGER_MODE = Place("solarcharger", "Mode", 774)
    CHARGER_STATE = Place("solarcharger", "State", 775)
    YIELD_KWH = Place("solarcharger", "Yield/User", 3728, "uint32")  # 790 wraps at 6553.5 kWh
    RELAY_0 = Place("system", "Relay/0/State", 806)
    RELAY_1 = Place("system", "Relay/1/State", 807)
    SYSTEM_V = Place("system", "Dc/Battery/Voltage", 840, scale=10)
    SYSTEM_A = Place("system", "Dc/Battery/Current", 841, "int16", 10)
    ARRAY_A = Place("system", "Dc/Pv/Current", 851, "int16", 10)
    DC_LOAD_W = Place("system", "Dc/System/Power", 860, "int16")  # its current has no register
    CURRENT_CAP = Place("settings", "Settings/SystemSetup/MaxChargeCurrent", 2705, "int16")
    VOLTAGE_CAP = Place("settings", "Settings/SystemSetup/MaxChargeVoltage", 2710, scale=10)
    SENSOR_C = Place("temperature", "Temperature", 3304, "int16", 100)
    GENERATOR_START = Place("generator", "ManualStart", 3500)
    GENERATOR_REASON = Place("generator", "RunningByConditionCode", 3501)
    GENERATOR_STATE = Place("generator", "State", 3506)
    GENERATOR_ABSENT = Place("generator", "Alarms/NoGeneratorAtAcIn", 3508)
    AUTOSTART = Place("generator", "AutoStartEnabled", 3509)
    GENERATOR_TIMER_S = Place("generator", "ManualStartTimer")
    RELAY_0_FUNCTION = Place("settings", "Settings/Relay/Function")
    RELAY_1_FUNCTION = Place("settings", "Settings/Relay/1/Function")
    DVCC = Place("settings", "Settings/Services/Bol")


SOURCES: tuple[tuple[str, Point], ...] = (
    (Quantity.VOLTAGE, Point.SYSTEM_V),
    (Quantity.CURRENT, Point.SYSTEM_A),
    (Quantity.VOLTAGE, Point.BATTERY_V),
    (Quantity.CURRENT, Point.BATTERY_A),
    (Quantity.TEMPERATURE, Point.BATTERY_C),
    (Quantity.MIDPOINT, Point.MIDPOINT_V),
    (Quantity.HIGHEST_CELL_V, Point.HIGHEST_CELL_V),
    (Quantity.LOWEST_CELL_V, Point.LOWEST_CELL_V),
    (Quantity.HIGHEST_CELL_C, Point.HIGHEST_CELL_C),
    (Quantity.LOWEST_CELL_C, Point.LOWEST_CELL_C),
    (Quantity.MONITOR_SOC, Point.MONITOR_SOC_PCT),
    (Quantity.MONITOR_SOH, Point.MONITOR_SOH_PCT),
    (Quantity.CHARGE_ALLOWED, Point.MAY_CHARGE),
    (Quantity.DISCHARGE_ALLOWED, Point.MAY_DISCHARGE),
    (Quantity.CHARGE_LIMIT_V, Point.BMS_CHARGE_V),
    (Quantity.CHARGE_LIMIT_A, Point.BMS_CHARGE_A),
    (Quantity.DISCHARGE_LIMIT_V, Point.BMS_DISCHARGE_V),
    (Quantity.DISCHARGE_LIMIT_A, Point.BMS_DISCHARGE_A),
    (Quantity.LOAD, Point.DC_LOAD_W),
    (Quantity.ARRAY, Point.ARRAY_A),
    (Detail.GENERATOR, Point.GENERATOR_STATE),
)
"""Where each value comes from. Of two with one name, the later holds if its service is named."""

ALARMS = {
    Point.UNDER_VOLTAGE: "under-voltage",
    Point.OVER_VOLTAGE: "over-voltage",
    Point.CELL_UNDER_VOLTAGE: "cell under-voltage",
    Point.CELL_OVER_VOLTAGE: "cell over-voltage",
    Point.LOW_CHARGE: "low charge",
    Point.TOO_COLD: "too cold",
    Point.TOO_HOT: "too hot",
    Point.TOO_COLD_TO_CHARGE: "too cold to charge",
    Point.TOO_HOT_TO_CHARGE: "too hot to charge",
    Point.CHARGE_OVER_CURRENT: "charge over-current",
    Point.DISCHARGE_OVER_CURRENT: "discharge over-current",
    Point.IMBALANCE: "cells out of balance",
    Point.INTERNAL_FAULT: "internal fault",
}
WARNING, ALARM = 1, 2


class Address(NamedTuple):
    """A point of one service. The GX's own services, system and settings, are instance 0."""

    point: Point
    instance: int = 0
    number: int = 0  # of a cell


Got = Mapping[Address, float | None]


class Output(NamedTuple):
    """What a point holds while the relay that it stands for is active, and inactive."""

    point: Point
    active: int = 1
    inactive: int = 0


OUTPUTS = {
    "relay-0": Output(Point.RELAY_0),
    "relay-1": Output(Point.RELAY_1),
    "monitor-relay": Output(Point.MONITOR_RELAY),
    "solar-chargers": Output(Point.CHARGER_MODE, active=4, inactive=1),
    "generator": Output(Point.GENERATOR_START),
}
FUNCTIONS = {"relay-0": Point.RELAY_0_FUNCTION, "relay-1": Point.RELAY_1_FUNCTION}
MANUAL = 2
"""Under any other function the GX takes a write, and then switches the relay as it sees fit."""
