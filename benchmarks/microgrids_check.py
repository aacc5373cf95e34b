"""A year's energy and cost of one plain site, beside Microgrids.py's.

    pip install microgrids
    python benchmarks/microgrids_check.py

Both get the same sun and load, the same prices, and a lithium bank whose load is shed near empty.
Theirs is a store of energy with a fixed loss, and takes all else from the battery's profile. With
an engine, theirs follows the load where ours charges the bank, so only the energy should agree.
"""

from pathlib import Path

import microgrids
import numpy as np

from sunwarden.ontology.farm import Farm, farm_from, read_farm_file
from sunwarden.simulator.costs import costs_of, fuel_l
from sunwarden.simulator.run import simulate_plain
from sunwarden.simulator.scenario import Scenario
from sunwarden.simulator.year import SLOTS_PER_DAY

BANK = "bank"
PEAK_KW, ENGINE_KW = 1.5, 2.0
LOSS_EACH_WAY = 0.01  # a round trip of 98 %, for cells with no converter
# Whether there is an engine, and the charge at which theirs is empty. Ours sheds at about 2 %.
CASES = {
    "Sun alone": (False, 0.02),
    "Theirs 4 points smaller": (False, 0.06),
    "With an engine": (True, 0.02),
}


def farm_of(has_engine: bool) -> Farm:
    nameplate = {"id": BANK, "chemistry": "lifepo4", "volts": 48, "capacity_ah": 200}
    zone = {
        "name": "site",
        "batteries": [nameplate | {"simulated": {"enclosure": "indoor"}}],
        "arrays": [{"peak_w": 1000 * PEAK_KW}],
        "loads": [{"daily_wh": 5500}],
        "generators": [{"power_w": 1000 * ENGINE_KW}] * has_engine,
        "devices": [{"id": "meter", "measures": ["voltage_v"], "controls": ["generation"]}],
    }
    return farm_from(read_farm_file({"version": 1, "zones": [zone]}, "check"), Path("check"))


def compare(has_engine: bool, least_soc: float) -> dict[str, tuple[float, float]]:
    farm = farm_of(has_engine)
    plant = simulate_plain(Scenario(farm, days=365, series_s=86400)).plant
    bank, prices, truth = farm.banks[BANK], farm.file.prices, plant.units[0].truth
    engine = farm_of(True).file.zones[0].generators[0]
    grid = microgrids.Microgrid(
        microgrids.Project(lifetime=25, discount_rate=0.0, timestep=24 / SLOTS_PER_DAY),
        plant.environment.load_w[:, 0].astype(float) / 1000,
        microgrids.DispatchableGenerator(
            ENGINE_KW * has_engine,
            engine.idle_l_per_kwh,
            engine.load_l_per_kwh,
            prices.fuel_per_l,
            investment_price=0.0,
            om_price_hours=prices.engine_hour_per_kw,
            lifetime_hours=15_000,
        ),
        microgrids.Battery(
            bank.nominal_v * bank.capacity_ah / 1000,
            prices.of_battery(bank.chemistry),
            om_price=0.0,
            lifetime_calendar=bank.profile.life.calendar_years,
            lifetime_cycles=bank.profile.life.cycles[-1][1],
            loss_factor=LOSS_EACH_WAY,
            SoC_min=least_soc,
            SoC_ini=0.9,
        ),
        {
            "array": microgrids.Photovoltaic(
                PEAK_KW,
                np.asarray(plant.environment.pv_w[:, 0], float) / 1000 / PEAK_KW,
                prices.panels_per_kw,
                om_price=0.0,
                lifetime=prices.panel_years,
                derating_factor=1.0,
            )
        },
    )
    stats = microgrids.sim_operation(grid)
    bill, ours = microgrids.sim_economics(grid, stats), costs_of(plant, BANK)
    lost = prices.essential_per_kwh * stats.shed_energy
    offered_kwh = stats.renew_potential_energy * grid.project.timestep  # it sums powers
    served_wh = truth.load_demanded_wh - truth.load_unserved_wh
    return {
        "Sun offered, kWh": (truth.pv_available_wh / 1000, offered_kwh),
        "Load served, kWh": (served_wh / 1000, stats.served_energy),
        "Load unserved, kWh": (truth.load_unserved_wh / 1000, stats.shed_energy),
        "Dark hours": (truth.dark_hours, stats.shed_hours),
        "Spilled, kWh": ((truth.pv_available_wh - truth.pv_used_wh) / 1000, stats.spilled_energy),
        "Discharged, kWh": (truth.discharged_wh / 1000, stats.storage_dis_energy),
        "Battery's loss, kWh": (
            (truth.charged_wh - truth.discharged_wh) / 1000,
            stats.storage_char_energy - stats.storage_dis_energy,
        ),
        "From the engine, kWh": (truth.generator_wh / 1000, stats.gen_energy),
        "Engine hours": (truth.generator_hours, stats.gen_hours),
        "Fuel, L": (fuel_l(plant, BANK), stats.gen_fuel),
        "Panels' cost": (ours.panels, bill.nondispatchables["array"].total / 25),
        "Battery's cost": (ours.battery, bill.storage.total / 25),
        "Engine's cost": (ours.fuel + ours.engine, bill.generator.total / 25),
        "Cost in all": (ours.total, bill.npc / 25 + lost),
    }


def main() -> None:
    for title, case in CASES.items():
        print(f"\n{title:24}Sunwarden  Microgrids.py")
        for label, (ours, theirs) in compare(*case).items():
            if theirs > 1e-6:
                print(f"{label:24}{ours:9.1f}{theirs:15.1f}{ours / theirs - 1:+9.1%}")
            elif ours > 1e-6:
                print(f"{label:24}{ours:9.1f}{0:15.1f}")


if __name__ == "__main__":
    main()
