"""All that reaches a farm from outside, worked out ahead for a year that repeats."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sunwarden.ontology.bank import Bank
from sunwarden.ontology.equipment import Array
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import Zone
from sunwarden.simulator.array import hourly_yield
from sunwarden.simulator.channels import random_key
from sunwarden.simulator.converter_bench import charging_efficiency
from sunwarden.simulator.load_file import read_load_w
from sunwarden.simulator.loads import profile_load_w, varied
from sunwarden.simulator.tracking import tracking_efficiency
from sunwarden.simulator.weather import Weather
from sunwarden.simulator.year import SLOTS, Series, at_slot_starts


class Environment(NamedTuple):
    """Series over the slots of `year.py`. A load holds through its slot; the rest are instants."""

    utc_offset_s: float
    outside_c: Series
    sun: Series  # on the ground, in kW/m²
    pv_w: NDArray[np.float32]  # [slot, column], after losses; see `array_columns`
    load_w: NDArray[np.float32]  # [slot, unit]
    optional_w: NDArray[np.float32]  # the optional loads' part of that


class Feed(NamedTuple):
    """The arrays that reach one charger by one way."""

    battery: str
    charger: int
    switched: bool

    @classmethod
    def of(cls, zone: Zone, array: Array) -> "Feed":
        battery = zone.battery_of(array)
        return cls(battery, zone.charger_place(battery, array.charger), array.switched)


def array_columns(farm: Farm) -> dict[Feed, int]:
    """The columns of `pv_w`. Each battery's first charger comes first, in the farm's order."""
    feeds = [Feed(battery, 0, False) for battery in farm.banks]
    for zone in farm.file.zones:
        for battery in zone.batteries:
            feeds += (Feed(battery.id, p, False) for p in range(len(zone.chargers_of(battery.id))))
        feeds += (Feed.of(zone, array) for array in zone.arrays)
    return {feed: column for column, feed in enumerate(dict.fromkeys(feeds))}


def build_environment(farm: Farm, weather: Weather, seed: int) -> Environment:
    """Work out a farm's year. Raises InputError for a bad load file."""
    seconds = weather.seconds
    places = {battery: place for place, battery in enumerate(farm.banks)}
    columns = array_columns(farm)
    pv_w = np.zeros((SLOTS, len(columns)), np.float32)
    load_w = np.zeros((SLOTS, len(places)), np.float32)
    optional_w = np.zeros_like(load_w)
    for zone_number, zone in enumerate(farm.file.zones, 1):
        for array in zone.arrays:
            hourly = hourly_yield(weather, array.tilt_deg, array.azimuth_deg, farm.file.site.albedo)
            net_w = hourly * array.peak_w * _efficiency(array, farm.banks[zone.battery_of(array)])
            pv_w[:, columns[Feed.of(zone, array)]] += at_slot_starts(seconds, net_w)
        for number, load in enumerate(zone.loads, 1):
            random = np.random.default_rng(random_key(seed, zone.name, f"load {number}"))
            if load.file is None:
                power_w = profile_load_w(load)
            else:
                path = farm.locate(f"zones[{zone_number}].loads[{number}].file", load.file)
                power_w = read_load_w(path, weather.utc_offset_s)
            place, power_w = places[zone.battery_of(load)], varied(power_w, load, random)
            load_w[:, place] += power_w
            if load.priority == "optional":
                optional_w[:, place] += power_w
    return Environment(
        utc_offset_s=float(weather.utc_offset_s),
        outside_c=at_slot_starts(seconds, weather.hours["temp_air"]),
        sun=at_slot_starts(seconds, weather.hours["ghi"] / 1000),
        pv_w=pv_w,
        load_w=load_w,
        optional_w=optional_w,
    )


def _efficiency(array: Array, bank: Bank) -> float:
    """The fast loops of tracker and converter are run once, and stand in as their efficiencies."""
    tracked = array.tracking_efficiency if array.tracker == "fixed" else tracking_efficiency()
    converted = 1.0 if array.converter == "ideal" else charging_efficiency(bank)
    return (1 - array.losses) * tracked * converted
