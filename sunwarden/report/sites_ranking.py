"""Many sites together: the order in which to visit them, and the banks to buy."""

from collections import Counter
from collections.abc import Iterable, Sequence

from sunwarden.devices.published import SIMULATED
from sunwarden.report.sites_standing import Standing, State
from sunwarden.report.words import amount, counted

WORTH_BUDGETING = 0.25
"""The chance of wearing out within a year from which a bank is listed."""


class Ranking:
    """Sites that are alike keep their order. Those without a forecast are in no expected figure."""

    def __init__(self, standings: Iterable[Standing], now_s: float, notes: Sequence[str]) -> None:
        self.now_s, self.notes = now_s, notes
        self.standings = sorted(
            standings, key=lambda each: (-list(State).index(each.state), each.weight), reverse=True
        )
        self.counts = Counter(each.state for each in self.standings)
        known = [(each.p_year, each) for each in self.standings if each.p_year is not None]
        known.sort(key=lambda pair: -pair[0])
        self.to_buy = [each for chance, each in known if chance >= WORTH_BUDGETING]
        self.without_forecast = len(self.standings) - len(known)
        self.expected_banks = sum(chance for chance, _ in known) if known else None
        self.expected_kwh = sum(p * (each.kwh or 0) for p, each in known) if known else None

    @property
    def summary(self) -> str:
        states = ", ".join(f"{count:,} {state}" for state, count in self.counts.items())
        return f"{counted(len(self.standings), 'site')}: {states}."

    @property
    def budget(self) -> str:
        if self.expected_banks is None or self.expected_kwh is None:
            return "No bank has a forecast, so how many will wear out is unknown."
        forecast = counted(len(self.standings) - self.without_forecast, "bank")
        text = (
            f"Of {forecast} with a forecast, expect {self.expected_banks:.1f} to wear out within "
        )
        text += f"a year: {amount(self.expected_kwh, 'kWh')} by their nameplates."
        if self.without_forecast:
            text += f" That leaves out {counted(self.without_forecast, 'bank')} with none."
        if not self.to_buy:
            text += f" No one bank has a chance of {WORTH_BUDGETING:.0%} or more."
        return text

    @property
    def key(self) -> str:
        text = "Under '1 year' is the chance of wearing out within a year of the log's end"
        if any(each.is_old for each in self.standings):
            text += "; + is from an old log, so the chance is higher by now"
        if any(each.by_datasheet for each in self.standings):
            text += "; * rests on the datasheet alone"
        return f"{text}. {SIMULATED}"
