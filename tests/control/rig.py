"""One controller, fed scripted readings on a scripted clock."""

from sunwarden.control.charging import control_charge
from sunwarden.control.controller import PAPER_FUZZY, Signals, load_fuzzy, new_controller
from sunwarden.control.discharging import control_load
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Stage

PAPER = load_fuzzy(PAPER_FUZZY)
DAY_S = 86_400.0


class Rig:
    def __init__(self, chemistry="flooded", knowledge=PAPER):
        bank = Bank.of(chemistry, 12, 150)
        self.profile = bank.profile
        self.controller = new_controller(bank, knowledge)
        self.state = self.controller.state

    def charge(self, cell_v, minutes=1, *, c_rate=0.05, days_since_full=1, **signals):
        """Hold a reading, and return the stage that it leads to."""
        for _ in range(minutes):
            given = self._signals(cell_v, **signals)
            control_charge(self.controller, given, cell_v, c_rate, days_since_full * DAY_S, 60.0)
        return Stage(self.state.stage)

    def load_on(self, cell_v, soc, seconds, step_s=10.0):
        """Hold a reading, and tell whether the load is then on."""
        for _ in range(round(seconds / step_s)):
            control_load(self.controller, self._signals(cell_v, soc=soc), cell_v, step_s)
        return not self.state.load_shed

    def _signals(self, cell_v, temperature_c=25, age=0, depth=0, soc=0.8):
        state, limits = self.state, self.profile.discharging
        absorbed = state.absorbed_s / max(state.absorption_s, 1)
        reserve, scaled_v = soc - limits.reserve_soc + 0.4, 11 * cell_v / limits.load_off_v
        return Signals(*map(float, (temperature_c, age, depth, soc, absorbed, reserve, scaled_v)))
