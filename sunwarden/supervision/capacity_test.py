"""A supervised capacity test: the chargers are held back, and the site's own load does the rest.

Only a person starts one. It acts through set points alone, so the nets outrank it, and it ends
when they expire. `docs/capacity-test.md` has the conditions.
"""

import math
import secrets
from typing import Literal

from pydantic import BaseModel

from sunwarden.ontology.alarms import Severity
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.evidence import News, Phase, Testing
from sunwarden.ontology.facts import Fact
from sunwarden.ontology.service import Service, ServiceKind
from sunwarden.ontology.signals import Limit, Relay, Stage
from sunwarden.supervision.discharge import Discharge, Measure
from sunwarden.supervision.routine import DAY_S, FLOWING_RATE, Routine
from sunwarden.supervision.supervisor import Supervisor

MOST_NEWS = 4
KEEPS_SET_POINTS = ("modbus", "victron-modbus", "victron-mqtt")
"""Drivers whose devices would go on holding the charge back if this process died."""

# Worth it
SETTLING_DAYS = 14  # in which the estimator may find the health by itself
TESTED_LATELY_DAYS = 180
WIDE_SD = 0.12
END_OF_LIFE_SOH = 0.8
HELPS_LEAD_SD, HELPS_LITHIUM_SD = 0.06, 0.035  # half a test's own; it adds little to a surer belief

# Safe
FULL_SOC = 0.95  # for a proposal; the test itself waits for a full charge
START_C, RUN_C = (10.0, 35.0), (5.0, 40.0)
USUAL_DEPTH = 0.7
DAYS = (1.2, 5.0)  # that the load may take to draw it
LEFT_OF_LEAD, LEFT_OF_LITHIUM = 0.2, 0.08  # of the rated capacity, when the sun returns
MOST_DRAWN = 0.9
HELD_V = 0.05  # over `load_off_v`, so that a charger with sun takes the load before it is shed
LOW_LEAD_V, LOW_LITHIUM_V, LOW_S = 0.07, 0.15, 120.0  # likewise; the rules' alarms wait longer
FOREIGN_CHARGE = 0.005
OBEYS_WITHIN_S = 300.0
USELESS_SD = 0.25
RECOVERED_SOC = 0.2  # over the reserve
GENERATING = "generation is on"

LONGEST_DAYS = {Phase.PROPOSED: 7, Phase.WAITING: 3, Phase.RUNNING: 7, Phase.RECOVERING: 3}
QUIET_DAYS, QUIET_AFTER_NO_DAYS = 30, 90  # before the next proposal


class Memory(BaseModel):
    """All that is saved. Spans are sums of steps, so that a clock that is set back adds none."""

    version: Literal[1] = 1
    phase: Phase = Phase.IDLE
    phase_s: float = 0.0
    quiet_s: float = 0.0
    by: str | None = None
    last_s: float | None = None
    seen_s: float | None = None  # the time of the last whole reading
    routine: Routine = Routine()
    discharge: Discharge = Discharge()
    foreign: float = 0.0
    low_s: float = 0.0
    news: tuple[News, ...] = ()


class CapacityTest:
    """Give it each assessment of its supervisor. It sets what the next cycle asks of chargers."""

    def __init__(self, supervisor: Supervisor) -> None:
        self.memory = Memory()
        self._supervisor, self._bank = supervisor, supervisor.bank
        self._lead_acid = self._bank.chemistry.is_lead_acid
        self._now_s, self._reason = 0.0, ""
        self._obstacle = "the zone has had no reading yet"

    @property
    def status(self) -> Testing:
        memory = self.memory
        return Testing(
            phase=memory.phase,
            reason=self._reason,
            obstacle=self._obstacle,
            days=round(self._days, 1) if memory.routine.load else None,
            drawn_ah=round(memory.discharge.drawn * self._bank.capacity_ah, 1),
            lead_acid=self._lead_acid,
            news=memory.news,
        )

    def restore(self, saved: bytes) -> None:
        """A test that was running is over: nobody knows what the chargers did meanwhile."""
        memory = self.memory = Memory.model_validate_json(saved)
        self._now_s = memory.last_s or 0.0
        if memory.phase is Phase.RUNNING:
            self._abort("the zone was restarted")
        self._ask_of_chargers()

    def tell(self, text: str, by: str | None = None) -> None:
        self.add_news(News(id=secrets.token_hex(8), time=self._now_s, text=text, by=by))

    def announce(self, step: str, cause: str) -> None:
        """Tell people who are not at a console too."""
        text, headline = f"Capacity test {step}: {cause}.", f"capacity test {step}"
        self.add_news(News(id=secrets.token_hex(8), time=self._now_s, text=text, headline=headline))

    def add_news(self, news: News) -> None:
        self.memory.news = (*self.memory.news, news)[-MOST_NEWS:]

    def start(self, by: str) -> str:
        """A person's approval. Returns what came of it."""
        if self.status.is_under_way:
            return "A capacity test is under way already."
        if self._obstacle:
            return f"No capacity test was started: {self._obstacle}."
        self.memory.by = by
        self._enter(Phase.WAITING)
        charge = self._supervisor.record["controller"]["state"]
        if charge["stage"] == Stage.FLOAT:  # in which lithium never gets full
            charge["stage"], charge["absorbed_s"] = Stage.BULK, 0.0
        return "Capacity test approved. It starts when the bank is next full."

    def stop(self) -> str:
        """A person's refusal. Returns what came of it."""
        phase = self.memory.phase
        if phase in (Phase.IDLE, Phase.RECOVERING):
            return "There was no capacity test to stop."
        self._end(QUIET_AFTER_NO_DAYS)
        return "Capacity test rejected." if phase is Phase.PROPOSED else "Capacity test stopped."

    def forget(self) -> None:
        """The battery is another one now."""
        if self.status.is_under_way or self.memory.phase is Phase.PROPOSED:
            self.tell("Capacity test dropped: the battery was replaced.")
        self.memory = Memory(news=self.memory.news)
        self._ask_of_chargers()

    def follow(
        self, now: Assessment, *, alarmed: bool = False, tested_s: float = -math.inf
    ) -> Service | None:
        """Returns the result, once. If `alarmed`, the battery's guard has a critical finding."""
        memory, measured = self.memory, now.measured
        self._now_s = now.time
        gap_s = 0.0 if memory.seen_s is None else now.time - memory.seen_s
        unbroken = 0 <= gap_s <= float(self._supervisor.record["set_point_life_s"])
        step_s = gap_s if unbroken else 0.0
        whole = None not in (measured.voltage_v, measured.current_a, measured.temperature_c)
        passed_s, memory.last_s = max(now.time - (memory.last_s or now.time), 0.0), now.time
        memory.phase_s, memory.quiet_s = (
            memory.phase_s + passed_s,
            max(memory.quiet_s - passed_s, 0),
        )
        if whole:
            memory.seen_s = now.time
        elif unbroken and memory.phase is not Phase.IDLE:
            return None
        alarmed |= any(found.severity is Severity.CRITICAL for found in now.findings)
        result = None
        if memory.phase is not Phase.RUNNING:
            if whole:
                spare = now.charging is not None and now.charging.limit is Limit.VOLTAGE
                memory.routine.follow(now.time, step_s, self._fact(Fact.C_RATE), spare=spare)
            self._reason = self._worth(now, tested_s)
            self._obstacle = self._danger(now, START_C, alarmed) or self._unfit(now)
            self._prepare(now)
        elif not unbroken:
            self._abort("the readings were interrupted")
        elif danger := self._danger(now, RUN_C, alarmed):
            # The nets start an engine when the bank is low, and that is as deep as is safe here.
            if danger == GENERATING and (measure := memory.discharge.measure(self._bank)):
                result = self._finish(measure)
            else:
                self._abort(danger)
        else:
            result = self._run(now, step_s)
        self._ask_of_chargers()
        return result

    def _worth(self, now: Assessment, tested_s: float) -> str:
        soh, estimate = now.estimate.soh, now.estimate
        if now.time - tested_s < TESTED_LATELY_DAYS * DAY_S:
            return ""
        if soh is None or not (estimate.capacity_ah and estimate.capacity_sd_ah):
            return "its health is unknown"
        sd = soh * estimate.capacity_sd_ah / estimate.capacity_ah
        if sd > WIDE_SD:
            return "its health is known only roughly"
        helps = sd > (HELPS_LEAD_SD if self._lead_acid else HELPS_LITHIUM_SD)
        return "its health may be near 80%" if helps and abs(soh - END_OF_LIFE_SOH) < sd else ""

    def _danger(self, now: Assessment, span_c: tuple[float, float], alarmed: bool) -> str:
        """What forbids a test, whether it has begun or not."""
        measured, supervisor = now.measured, self._supervisor
        if not (supervisor.chargers and supervisor.record["heeded"]):
            return "no charger takes set points from Sunwarden"
        if any(charger.driver in KEEPS_SET_POINTS for charger in supervisor.chargers):
            return "its charger would stay held back if Sunwarden died"
        if measured.voltage_v is None or measured.current_a is None:
            return "its voltage or current is not measured"
        if measured.temperature_c is None:
            return "its temperature is not measured"
        if not span_c[0] <= measured.temperature_c <= span_c[1]:
            return f"the battery is not between {span_c[0]:g} and {span_c[1]:g} °C"
        if self._fact(Fact.CELL_VOLTAGE_V) < self._bank.profile.discharging.load_off_v:
            return "the voltage is too low"
        if alarmed:
            return "a critical alarm is open"
        if now.generator_running or now.relays.get(Relay.GENERATION):
            return GENERATING
        if relay := next((r for r, active in now.relays.items() if active and r.does.action), None):
            return f"the {relay} is active"
        if now.charging is None or self._fact(Fact.SILENT_CHARGERS):
            return "a charger is not under control"
        return "" if now.charging.load_on else "the load is shed"

    def _unfit(self, now: Assessment) -> str:
        """What forbids only a start."""
        if any(found.code == "charger-disobeys" for found in now.findings):
            return "its charger has lately disobeyed"
        if self._supervisor.record["controller"]["program"]["top_soc"] < 1:
            return "its soc_window keeps it from a full charge"
        if self.memory.phase is Phase.RECOVERING:
            return "it is recovering from the last one"
        if not self.memory.routine.is_sunny(now.time):
            return "it has not had sun to spare on two of the last three days"
        if self._days > DAYS[1]:
            return f"the load is too light to finish in {DAYS[1]:g} days"
        return "the load is too heavy to leave a night's reserve" if self._days < DAYS[0] else ""

    def _prepare(self, now: Assessment) -> None:
        memory, soc = self.memory, now.estimate.soc or 0.0
        overdue = memory.phase_s > LONGEST_DAYS.get(memory.phase, math.inf) * DAY_S
        match memory.phase:
            case Phase.IDLE if self._reason and not self._obstacle and soc >= FULL_SOC:
                settled = memory.routine.watched_s >= SETTLING_DAYS * DAY_S
                if settled and not memory.quiet_s:
                    self._enter(Phase.PROPOSED)
                    self.announce("proposed", self._reason)
            case Phase.PROPOSED if overdue or self._obstacle or not self._reason:
                cause = "nobody answered" if overdue else self._obstacle or "it is not needed now"
                self.tell(f"Proposal of a capacity test withdrawn: {cause}.")
                self._end(QUIET_DAYS)
            case Phase.WAITING if overdue or self._obstacle:
                cause = self._obstacle or "the bank did not get full in time"
                self.announce("called off", cause)
                self._end(QUIET_DAYS)
            case Phase.WAITING if self._supervisor.record["estimator"]["estimate"]["full"]:
                memory.discharge, memory.foreign, memory.low_s = Discharge(), 0.0, 0.0
                self._enter(Phase.RUNNING)
                self.tell("Capacity test started: the bank is full.", memory.by)
            case Phase.RECOVERING:
                enough = soc >= self._bank.profile.discharging.reserve_soc + RECOVERED_SOC
                if overdue or (enough and self._fact(Fact.HOURS_SINCE_CHARGE) < 1):
                    self._enter(Phase.IDLE)

    def _run(self, now: Assessment, step_s: float) -> Service | None:
        memory, discharge = self.memory, self.memory.discharge
        cell_v, c_rate = self._fact(Fact.CELL_VOLTAGE_V), self._fact(Fact.C_RATE)
        discharge.take(self._bank, cell_v, -c_rate, now.measured.temperature_c or 25.0, step_s)
        if memory.phase_s > OBEYS_WITHIN_S and c_rate > FLOWING_RATE:
            memory.foreign += c_rate * step_s / 3600
        above_v = cell_v - self._bank.profile.discharging.load_off_v
        low = above_v < (LOW_LEAD_V if self._lead_acid else LOW_LITHIUM_V)
        memory.low_s = memory.low_s + step_s if low else 0.0
        measure = discharge.measure(self._bank)
        if memory.foreign > FOREIGN_CHARGE:
            self._abort("something is charging the bank")
        elif measure and self._is_deep_enough(measure, now.time):
            return self._finish(measure)
        elif memory.low_s >= LOW_S:
            self._abort("the voltage is too low")
        elif memory.phase_s > LONGEST_DAYS[Phase.RUNNING] * DAY_S:
            self._abort("it took too long")
        return None

    def _is_deep_enough(self, measure: Measure, time_s: float) -> bool:
        """Whether going on would eat into what the site needs until the sun is back."""
        routine, discharge = self.memory.routine, self.memory.discharge
        needed = max(routine.load, discharge.drawn / discharge.hours) * routine.hours_to_sun(time_s)
        least = LEFT_OF_LEAD if self._lead_acid else LEFT_OF_LITHIUM
        return measure.left - needed <= least or discharge.drawn + needed >= MOST_DRAWN

    def _finish(self, measure: Measure) -> Service | None:
        discharge = self.memory.discharge
        gave = f"{discharge.drawn * self._bank.capacity_ah:.0f} Ah in {discharge.hours:.0f} h"
        self._end(QUIET_DAYS)
        if measure.sd > USELESS_SD:
            self.announce("ended with no result", f"{gave} was too little to tell")
            return None
        soh, sd = round(measure.soh, 3), round(measure.sd, 3)
        result = Service(self._now_s, ServiceKind.TESTED, soh, sd, by=self.memory.by)
        self.announce("done", f"it {result.summary}, judged from {gave}")
        return result

    def _abort(self, cause: str) -> None:
        drawn_ah = max(self.memory.discharge.drawn, 0.0) * self._bank.capacity_ah
        self.announce(f"aborted after {drawn_ah:.0f} Ah", cause)
        self._end(QUIET_DAYS)

    def _end(self, quiet_days: float) -> None:
        self.memory.quiet_s = quiet_days * DAY_S
        self._enter(Phase.RECOVERING if self.memory.phase is Phase.RUNNING else Phase.IDLE)

    def _enter(self, phase: Phase) -> None:
        self.memory.phase, self.memory.phase_s = phase, 0.0
        self._ask_of_chargers()

    def _ask_of_chargers(self) -> None:
        phase, testing = self.memory.phase, self._supervisor.record["testing"]
        held_v = self._bank.profile.discharging.load_off_v + HELD_V
        testing["wants_full"] = phase in (Phase.WAITING, Phase.RECOVERING)
        testing["held_v"] = held_v if phase is Phase.RUNNING else 0.0
        testing["uses_reserve"] = phase in (Phase.RUNNING, Phase.RECOVERING)

    def _fact(self, fact: Fact) -> float:
        return float(self._supervisor.record["watch"]["facts"][fact])

    @property
    def _days(self) -> float:
        load = self.memory.routine.load
        return USUAL_DEPTH / (24 * load) if load else math.inf
