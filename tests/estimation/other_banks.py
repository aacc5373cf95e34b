"""Lives of simple banks that are unlike both their profile and the simulator.

Each draws its own rest curve, resistance, knee, efficiency, shunt, climate, use and fade.
"""

import math

import numpy as np
import pandas as pd

from sunwarden.base.compiled import jit
from sunwarden.base.records import new_record, record_type
from sunwarden.ontology.bank import Bank
from tests.estimation.measured import replay

STEP_H = 0.25
TRAITS = record_type(
    **dict.fromkeys(
        (
            *("acid_share", "ohm_ah", "rise", "low_rise", "slow_v", "knee_v", "cold_share"),
            *("efficiency", "acceptance", "gassing", "surface_v", "absorption_v", "float_v"),
            *("compensation", "cut_v", "cut_depth", "per_k", "lasts_h"),
        ),
        float,
    )
)


def draw_life(seed, chemistry, days=900):
    """A nameplate, and a log with the true `soc` and `soh`."""
    random = np.random.default_rng(seed)
    bank = Bank.of(chemistry, 12, 100)
    time_h = np.arange(0, 24 * days, STEP_H)
    soh = _fade(random, time_h / time_h[-1])
    supply, load, temperature_c = _site(random, time_h, days)
    traits, curve = _traits(random, bank), _rest_curve(random, bank)
    cell_v, rate, soc = _live(traits, curve, soh, supply, load, temperature_c).T
    noise = random.normal(size=(2, len(time_h)))
    measured = rate * random.normal(1, 0.01) + random.normal(0, 0.0007) + 0.0005 * noise[0]
    log = {
        "time_s": 3600 * time_h,
        "voltage_v": np.round(bank.cells * (cell_v + 0.001 * noise[1]), 2),
        "current_a": np.round(100 * measured, 1),
        "temperature_c": temperature_c,
    }
    return bank, pd.DataFrame(log).assign(soc=soc, soh=soh)


def judged(seed, chemistry):
    """Each day's estimate of such a life, beside the truth."""
    bank, log = draw_life(seed, chemistry)
    truth = {"true_soh": log.soh, "true_retained": log.soh / log.soh[:2000].mean()}
    return replay(bank, log).assign(**truth)[:: round(24 / STEP_H)].reset_index(drop=True)


def _fade(random, age):
    """A quarter of the banks are used when first seen."""
    first = random.normal(1.01, 0.04) if random.random() < 0.75 else random.uniform(0.6, 0.95)
    return first * (1 - random.uniform(0.15, 0.3) * age ** random.choice([0.5, 1, 1, 2, 4]))


def _site(random, time_h, days):
    day, hour = (time_h // 24).astype(int), time_h % 24
    summer = np.cos(2 * np.pi * (time_h / 8766 + random.random()))
    daily = random.uniform(0.12, 0.6)
    load = (
        daily / 24 * (1 + 0.6 * np.cos((hour - 20) * np.pi / 12)) * random.gamma(8, 1 / 8, len(day))
    )
    clouds = np.convolve(random.normal(size=days + 2), [0.58] * 3, "valid")
    sky = np.clip(0.75 + random.uniform(0.1, 0.35) * clouds, 0.08, 1)[day]
    sun = np.maximum(np.cos((hour - 12) * np.pi / 12), 0) * (1 + random.uniform(0, 0.5) * summer)
    supply = np.minimum(daily * random.uniform(1.7, 3.5) * np.pi / 24 * sun * sky, 0.3)
    swing_k = random.uniform(2, 12)
    return supply, load, random.uniform(12, 28) + swing_k * summer + 2 * np.sin(hour * np.pi / 12)


def _traits(random, bank):
    profile, lead_acid = bank.profile, bank.chemistry.is_lead_acid
    return new_record(
        TRAITS,
        acid_share=min(random.uniform(0.4, 1.4), 1) if lead_acid else 1,
        ohm_ah=profile.behaviour.resistance_ohm_ah * random.lognormal(0, 0.4),
        rise=random.uniform(0, 6),
        low_rise=random.uniform(0, 1.5) * lead_acid,
        slow_v=random.uniform(0, 0.1 if lead_acid else 0.04),
        knee_v=random.uniform(0.001, 0.01) * lead_acid,
        cold_share=random.choice([0, 1]),
        efficiency=random.uniform(0.9, 1) if lead_acid else random.uniform(0.985, 1),
        acceptance=random.uniform(0.08, 0.3) if lead_acid else 0.004,
        gassing=random.uniform(0.001, 0.008) * lead_acid,
        surface_v=random.uniform(0, 0.04 if lead_acid else 0.015),
        absorption_v=profile.charging.absorption_v + random.normal(0, 0.015),
        float_v=profile.charging.float_v,
        compensation=profile.charging.compensation_v_per_k,
        cut_v=profile.discharging.load_off_v,
        cut_depth=random.uniform(0.6, 1),
        per_k=profile.behaviour.capacity_per_k * random.uniform(0.6, 1.4),
        lasts_h=random.uniform(2, 4) if lead_acid else 0.5,
    )


def _rest_curve(random, bank):
    """Volts at 0, 1, 2 ... 100 % of depth."""
    depth = np.linspace(0, 1, 101)
    socs, volts = np.array(bank.profile.behaviour.rest_voltage).T
    if not bank.chemistry.is_lead_acid:
        bent = np.interp((1 - depth) ** random.lognormal(0, 0.12), socs, volts)
        return bent + random.normal(0, 0.008) + random.normal(0, 0.015) * (depth - 0.5)
    span_v = (volts[-1] - volts[0]) * random.lognormal(0, 0.12)
    bow = random.normal(0.1, 0.15) * depth * (1 - depth)
    return volts[-1] + random.normal(0, 0.015) - span_v * (depth - bow)


@jit
def _live(traits, curve, soh, supply, load, temperature_c):
    rows, depths = np.empty((len(soh), 3)), np.linspace(0, 1, 101)
    drawn, lagged, surface, held_h, shed = 0.1, 0.0, 0.0, 0.0, False
    for row in range(len(soh)):
        warmth_k = temperature_c[row] - 25
        reach = soh[row] * (1 + traits.per_k * min(warmth_k, 5.0))
        seen = (reach if traits.cold_share else soh[row]) ** traits.acid_share
        depth = drawn / soh[row]
        ohm_ah = traits.ohm_ah * (1 + traits.rise * max(1 - soh[row], 0.0))
        ohm_ah *= math.exp(-0.015 * warmth_k) * (1 + traits.low_rise * depth * depth)
        rest_v = np.interp(drawn / seen, depths, curve) + traits.surface_v * surface
        rest_v += traits.slow_v * lagged / math.sqrt(abs(lagged) + 0.002)
        rate = supply[row] - (0.0 if shed else load[row])
        if rate > 0:
            set_v = traits.absorption_v if held_h < traits.lasts_h else traits.float_v
            room_v = max(set_v + traits.compensation * warmth_k - rest_v, 0.0)
            gas = traits.gassing * math.exp(10 * (set_v - traits.absorption_v))
            hindrance = ohm_ah + traits.acceptance / max(depth, 0.0001)
            most = min(room_v / hindrance, drawn / STEP_H) + gas + 1e-9
            held_h += STEP_H * (rate >= most)
            rate = min(rate, most)
            cell_v, stored = rest_v + room_v * rate / most, rate * (1 - gas / most)
            drawn = max(drawn - stored * traits.efficiency * STEP_H, 0.0)
            surface += (1 - surface) * min(rate * STEP_H / 0.03, 1.0)
        else:
            drawn -= rate * STEP_H
            sag_v = traits.knee_v * drawn**3 / max(reach**3 * 1.05 - drawn**3, 0.01) * (rate < 0)
            cell_v, held_h = rest_v + ohm_ah * rate - sag_v, held_h * (supply[row] > 0)
            surface *= math.exp(rate * STEP_H / 0.03)
        lagged += 0.35 * (rate - lagged)
        shed = depth > 0.45 if shed else cell_v < traits.cut_v or drawn > traits.cut_depth * reach
        rows[row] = cell_v, rate, 1 - drawn / soh[row]
    return rows
