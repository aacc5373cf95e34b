"""Simulate a week in which a bank overheats, and then judge that bank from its readings alone."""

import sunwarden

week = sunwarden.simulate(days=7, faults=["overheat:north-bank@5"], series_minutes=5)
north = week.series.query("battery == 'north-bank'").set_index("time")

log = north[["voltage_v", "current_a", "temperature_c"]]  # all that a logger would have
result = sunwarden.assess(log, chemistry="flooded", volts=12, capacity_ah=150)
print(result)

for alarm in result.to_dict()["alarms"]:
    print(alarm["raised"], alarm["code"])

error = result.series.set_index("time")["soc"] - north["true_soc"]
print(f"The estimated charge is {100 * error.abs().mean():.1f} points out, on average.")

result.write_report("north-bank.html")
