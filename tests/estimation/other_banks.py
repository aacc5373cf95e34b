"""Lives of simple banks that are unlike both their profile and the simulator.

Each draws its own rest curve, resistance, knee, efficiency, sensors, logger, climate, use and fade.
Lead-acid's fade is a drawn mix of three kinds: lost acid steepens the rest voltage, sulphate lowers
it, and lost plate only brings the knee forward.
"""

import math

import numpy as np
import pandas as pd

from sunwarden.base.compiled import jit
from sunwarden.base.records import new_record, record_type
from sunwarden.ontology.bank import Bank
from tests.estimation.measured import replay

STEP_H = 1 / 12
TRAITS = record_type(
    **dict.fromkeys(
        (
            *("acid_share", "ohm_ah", "rise", "low_rise", "slow_v", "knee_v", "cold_share"),
            *("efficiency", "acceptance", "gassing", "surface_v", "absorption_v", "float_v"),
            *("compensation", "cut_v", "cut_depth", "per_k", "lasts_h"),
            *("sulphate_share", "slow_h", "slow_rise", "surface_charge", "v_per_k", "ohm_per_k"),
            *("kinetic_v", "peukert", "leak"),
        ),
        float,
    )
)


def draw_life(seed, chemistry, days=900, daily=None, change=None, first=None, gassing=None):
    """A nameplate, and a log with the true `soc` and `soh`.

    `daily` is the load's share of the nameplate. A `change` halfway is "replaced" or "string lost".
    `first` is the health when first seen, and `gassing` the C-rate of a full bank at absorption.
    """
    random = np.random.default_rng(seed)
    bank = Bank.of(chemistry, 12, 100)
    time_h = np.arange(0, 24 * days, STEP_H)
    soh, late = _fade(random, time_h / time_h[-1], first), time_h > 12 * days
    if change:
        soh = np.where(late, 1.0, 0.55) if change == "replaced" else np.ones(len(late))
    size = np.where(late & (change == "string lost"), 0.5, 1.0)
    supply, load, temperature_c = _site(random, time_h, days, daily)
    traits, curve = _traits(random, bank), _rest_curve(random, bank)
    traits.gassing = gassing or traits.gassing
    cell_v, rate, soc = _live(traits, curve, soh, supply / size, load / size, temperature_c).T
    cell_v += _wander_v(random, time_h, bank)
    log = pd.DataFrame({"time_s": 3600 * time_h, "cell_v": cell_v, "rate": rate * size})
    log = log.assign(temperature_c=temperature_c, soc=soc, soh=soh * size)
    return bank, _logged(random, bank, log)


def judged(seed, chemistry, **options):
    """Each day's estimate of such a life, beside the truth."""
    bank, log = draw_life(seed, chemistry, **options)
    first = log.soh[log.time_s < 20 * 86400].mean()
    truth = {"true_soh": log.soh, "true_retained": log.soh / first, "true_soc": log.soc}
    return replay(bank, log).assign(**truth).groupby(log.time_s // 86400).nth(0).reset_index()


def cut_discharge(seed, chemistry):
    """A used bank's steady discharge at up to 0.3 C, from an unknown part charge until it is empty.

    Half have the thick plates of a tubular bank, and so more resistance.
    """
    random = np.random.default_rng(seed)
    bank, rate = Bank.of(chemistry, 12, 100), random.uniform(0.03, 0.3)
    traits, curve = _traits(random, bank), _rest_curve(random, bank)
    traits.ohm_ah *= random.choice([0.7, 1.1])
    traits.rise, traits.cut_depth, traits.cut_v = traits.rise / 2, 1.0, 1.75
    ones = np.ones(round(1 / rate / STEP_H))
    soh = random.uniform(0.7, 1.05) * ones
    cell_v, rates, soc = _live(traits, curve, soh, 0 * ones, rate * ones, 25 * ones).T
    log = {"voltage_v": bank.cells * cell_v, "current_a": 100 * rates, "temperature_c": 25.0}
    log = pd.DataFrame(log).assign(time_s=3600 * STEP_H * np.arange(len(soh)), soc=soc)
    log = log[(log.current_a < 0).cummin()]
    return bank, log[int(random.uniform(0, 0.7) * len(log)) :]


def _logged(random, bank, true):
    """Every 5 to 60 minutes: means, or the values of the moment."""
    rows = random.choice([1, 2, 3, 3, 6, 12])
    if rows > 3 or random.random() < 0.5:
        true[["cell_v", "rate"]] = true[["cell_v", "rate"]].rolling(rows, min_periods=1).mean()
    log = true[::rows].reset_index(drop=True)
    noise = random.normal(size=(2, len(log)))
    rate = log.pop("rate") * random.normal(1, 0.01) + random.normal(0, 0.0007) + 0.0005 * noise[0]
    log["voltage_v"] = np.round(bank.cells * (log.pop("cell_v") + 0.001 * noise[1]), 2)
    return log.assign(current_a=np.round(100 * rate, 1))


def _wander_v(random, time_h, bank):
    """The voltmeter drifts, and flooded cells lose water between toppings-up."""
    water = (time_h / (24 * random.uniform(40, 150))) % 1 * (bank.chemistry == "flooded")
    return random.normal(0, 0.0007) * time_h / 8766 + random.uniform(0, 0.005) * water


def _fade(random, age, first):
    """A quarter of the banks are used when first seen."""
    drawn = random.normal(1.01, 0.04) if random.random() < 0.75 else random.uniform(0.6, 0.95)
    lost = random.uniform(0.15, 0.3) * age ** random.choice([0.5, 1, 1, 2, 4])
    return (first or drawn) * (1 - lost)


def _site(random, time_h, days, daily):
    day, hour = (time_h // 24).astype(int), time_h % 24
    summer = np.cos(2 * np.pi * (time_h / 8766 + random.random()))
    daily = daily or random.uniform(0.12, 0.6)
    shape = random.choice([3, 8, 40])
    whims = random.gamma(shape, 1 / shape, 48 * days)[(2 * time_h).astype(int)]
    load = daily / 24 * (1 + random.uniform(0.2, 0.7) * np.cos((hour - 20) * np.pi / 12)) * whims
    clouds = np.convolve(random.normal(size=days + 2), [0.58] * 3, "valid")
    sky = np.clip(0.75 + random.uniform(0.1, 0.35) * clouds, 0.08, 1)[day]
    sun = np.maximum(np.cos((hour - 12) * np.pi / 12), 0) * (1 + random.uniform(0, 0.5) * summer)
    supply = np.minimum(daily * random.uniform(1.7, 3.5) * np.pi / 24 * sun * sky, 0.3)
    swing_k = random.uniform(2, 12)
    return supply, load, random.uniform(12, 28) + swing_k * summer + 2 * np.sin(hour * np.pi / 12)


def _traits(random, bank):
    profile, lead_acid = bank.profile, bank.chemistry.is_lead_acid
    shown = min(random.uniform(0.2, 1.3), 1) if lead_acid else 1
    sulphate_share = shown * np.clip(random.uniform(-0.5, 1.2), 0, 1) * lead_acid
    return new_record(
        TRAITS,
        acid_share=shown - sulphate_share,
        sulphate_share=sulphate_share,
        slow_h=random.lognormal(0, 0.8),
        slow_rise=random.choice([0, 1]),
        surface_charge=random.uniform(0.01, 0.06),
        v_per_k=random.uniform(0, 0.0004) * lead_acid,
        ohm_per_k=random.uniform(0.005, 0.025),
        kinetic_v=random.uniform(0, 0.015 if lead_acid else 0.005),
        peukert=random.uniform(0, 0.15) * lead_acid,
        leak=random.uniform(0.01, 0.06) / 730,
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
    bow = random.normal(0.12, 0.2) * depth * (1 - depth)
    return volts[-1] + random.normal(0, 0.022) - span_v * (depth - bow)


@jit
def _live(traits, curve, soh, supply, load, temperature_c):
    rows, depths = np.empty((len(soh), 3)), np.linspace(0, 1, 101)
    drawn, lagged, surface, held_h, shed = 0.1, 0.0, 0.0, 0.0, False
    for row in range(len(soh)):
        warmth_k = temperature_c[row] - 25
        reach = soh[row] * (1 + traits.per_k * min(warmth_k, 5.0))
        sulphate = traits.sulphate_share * max(1 - soh[row], 0.0)
        acid = min(soh[row] ** (traits.acid_share + traits.sulphate_share) + sulphate, 1.1)
        acid *= (reach / soh[row]) ** (traits.cold_share * traits.acid_share)
        reach /= max(-20 * lagged, 0.3) ** traits.peukert
        depth, worn = drawn / soh[row], 1 + traits.rise * max(1 - soh[row], 0.0)
        hindered = worn * math.exp(-traits.ohm_per_k * warmth_k)
        ohm_ah = traits.ohm_ah * hindered * (1 + traits.low_rise * depth * depth)
        rest_v = np.interp((drawn + sulphate) / acid, depths, curve) + traits.surface_v * surface
        slow_v = traits.slow_v * worn**traits.slow_rise
        rest_v += slow_v * lagged / math.sqrt(abs(lagged) + 0.002) + traits.v_per_k * warmth_k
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
            sag_v += traits.kinetic_v * hindered * math.asinh(-rate / 0.02)
            cell_v, held_h = rest_v + ohm_ah * rate - sag_v, held_h * (supply[row] > 0)
            surface *= math.exp(rate * STEP_H / traits.surface_charge)
        lagged += (rate - lagged) * STEP_H / (STEP_H + traits.slow_h)
        drawn += traits.leak * STEP_H
        shed = depth > 0.45 if shed else cell_v < traits.cut_v or drawn > traits.cut_depth * reach
        rows[row] = cell_v, rate, 1 - drawn / soh[row]
    return rows
