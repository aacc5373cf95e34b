"""The supervisor of one battery: the compiled cycle, and the expert system that it calls on."""

import math
from collections.abc import Sequence

from sunwarden.base.records import Record, Records, new_record, new_records
from sunwarden.control.balancing import new_string
from sunwarden.control.controller import fit_to_farm, lend_reserve, new_controller
from sunwarden.control.sharing import new_team
from sunwarden.diagnosis.diagnostician import Diagnostician, symptoms_of
from sunwarden.diagnosis.symptoms import new_examiner
from sunwarden.estimation.estimator import new_estimator
from sunwarden.estimation.evidence import believe_changed
from sunwarden.ontology.alarms import Explanation
from sunwarden.ontology.assessment import (
    Assessment,
    BankDetails,
    Block,
    ChargerShare,
    Charging,
    Estimate,
    Measurements,
    known,
)
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.diagnosis import Cause
from sunwarden.ontology.facts import FACTS
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.forecast import Forecast
from sunwarden.ontology.signals import Limit, Quality, Quantity, Relay, Stage
from sunwarden.outlook.lookout import outlook_of
from sunwarden.prognosis.forecast import forecast_of
from sunwarden.prognosis.ledger import enter_replacement, new_ledger
from sunwarden.rules.expert import Expert
from sunwarden.supervision.cycle import SUPERVISOR, cycle_first, foresee, rate_lifespan
from sunwarden.supervision.foresight import new_foresight, note_reserve
from sunwarden.supervision.knowledge import Knowledge
from sunwarden.supervision.nameplate import new_nameplate
from sunwarden.supervision.permits import new_permits

MOST_PINNINGS = 8
"""Evidence that a rule sets can fire another rule. Rules that undo each other must not hang."""

_OF_THE_DIAGNOSIS = [FACTS[cause.fact] for cause in Cause]


def set_point_life_s(sample_s: float) -> float:
    """How long set points outlive their coordinator: a few missed samples do not end them."""
    return max(45.0, 3.5 * sample_s)


class Supervisor:
    """Judges one battery. Without `sample_s` it only watches, and chooses no set points.

    The battery's `zone` says which chargers, balancers and options it has.
    """

    def __init__(
        self,
        bank: Bank,
        knowledge: Knowledge,
        sample_s: float | None = None,
        zone: Zone | None = None,
    ) -> None:
        self.bank = bank
        self.knowledge = knowledge
        self.expert = Expert(knowledge.rules)
        battery = next(b for b in zone.batteries if b.id == bank.id) if zone else None
        self.chargers = zone.chargers_of(bank.id) if zone else []
        self.diagnostician = Diagnostician(bank, knowledge.diagnosis)
        self._forecast: tuple[bytes, Forecast] | None = None
        self.record: Record = new_record(
            SUPERVISOR,
            cells=bank.cells,
            capacity_ah=bank.capacity_ah,
            in_control=sample_s is not None,
            heeded=zone is None or bool(self.chargers),
            nameplate=new_nameplate(bank),
            set_point_life_s=set_point_life_s(sample_s or 0.0),
            last_s=math.nan,
            foresight=new_foresight(bank, zone),
            permits=new_permits(bank.id, zone),
            estimator=new_estimator(bank),
            lifespan=knowledge.network.table(),
            examiner=new_examiner(bank, knowledge.diagnosis.bands),
            ledger=new_ledger(bank),
            prognosis=knowledge.prognosis,
            controller=new_controller(bank, knowledge.fuzzy),
            team=new_team([charger.rated_a or math.inf for charger in self.chargers]),
            string=new_string(bank, battery),
        )
        self.move_to(new_records(SUPERVISOR, 1))
        self.record["watch"]["facts"][_OF_THE_DIAGNOSIS] = math.nan
        if knowledge.soc_network is not None:
            self.record["soc_network"] = knowledge.soc_network
        if battery:
            fit_to_farm(self.record.controller.program, battery, len(self.chargers))

    def move_to(self, records: Records) -> None:
        """Keep the record in this array of one from now on."""
        records[0] = self.record
        self._records, self.record = records, records[0]

    def judge(self, snapshot: Record) -> None:
        """Run one cycle on a screened reading."""
        if cycle_first(self._records, snapshot):
            self.consult()

    def consult(self) -> bool:
        """Ask the rules, as a cycle has requested. True if any fired or cleared."""
        watch, time_s = self.record["watch"], float(self.record["last_s"])
        self.diagnostician.update(self.record["examiner"], watch["facts"], time_s)
        pinned, bank_changes = self.expert.pinned, self.expert.bank_changes
        changed = self.expert.consult(watch, time_s, self._bad_sensors, self._explain)
        if changed:
            self._follow_bank(bank_changes)
        for _ in range(MOST_PINNINGS):
            if self.expert.pinned == pinned:
                break
            pinned = self.expert.pinned
            self.pin_evidence()
            rate_lifespan(self.record)
            self.expert.consult(watch, time_s, self._bad_sensors, self._explain)
        if changed:
            self.limit_charge()
        return changed

    def _explain(self, cause: Cause) -> Explanation | None:
        if cause not in self.knowledge.diagnosis.file.causes:
            return None
        record = self.record
        facts, time_s = record["watch"]["facts"], float(record["last_s"])
        return self.diagnostician.explain(record["examiner"], facts, cause, time_s)

    def _follow_bank(self, before: dict[str, str]) -> None:
        """Tell the estimator when a rule finds the bank new, or a string lost or regained."""
        now = self.expert.bank_changes
        if renewing := [name for name in now if now[name] == "new" and name not in before]:
            self._start_afresh(renewing)
        elif ("resized" in now.values()) != ("resized" in before.values()):
            believe_changed(self.record["estimator"], False)

    def _start_afresh(self, renewing: Sequence[str]) -> None:
        """Forget the old bank's health, wear, forecast and findings. The charge is kept."""
        record, estimator = self.record, self.record["estimator"]
        found = (f.explanation for f in self.expert.findings if f.rule in renewing)
        since_s = min((why.since for why in found if why), default=float(record["last_s"]))
        estimator["state"]["wear"] = new_estimator(self.bank)["state"]["wear"]
        believe_changed(estimator, True)
        record["ledger"] = new_ledger(self.bank)
        enter_replacement(record["ledger"], since_s)
        foresee(record)
        record["examiner"] = new_examiner(self.bank, self.knowledge.diagnosis.bands)
        self.expert.forget_all_but(renewing)

    def limit_charge(self) -> None:
        """Hand the limits that rules have set to the charge control."""
        record = self.record
        program = record["controller"]["program"]
        program["allowed_rate"], record["lost_cells"] = self.expert.charge_limits
        before = float(program["shed_soc"])
        lend_reserve(program, self.expert.reserve_share * record["permits"]["use_reserve"])
        if program["shed_soc"] != before:
            note_reserve(record["foresight"]["lookout"], float(program["shed_soc"]))

    def pin_evidence(self) -> None:
        """Hand the evidence that rules have set to the lifespan network."""
        network, pinned = self.knowledge.network, self.expert.pinned
        for axis, node in enumerate(network.evidence_states()):
            self.record["pins"][axis] = network.pin(node, pinned[node]) if node in pinned else 0

    def assessment(self, relays: dict[Relay, bool] | None = None) -> Assessment:
        """The outcome of the last cycle."""
        record = self.record
        details = BankDetails.of(record["snapshot"]["reading"]["details"])
        return Assessment(
            battery=self.bank.id,
            time=float(record["last_s"]),
            measured=Measurements.of(record["snapshot"]),
            estimate=Estimate.of(record["estimator"]["estimate"]),
            p_good=float(record["p_good"]),
            forecast=self.forecast(),
            diagnosis=self.diagnostician.diagnosis,
            symptoms=symptoms_of(record["examiner"]),
            charging=self._charging() if record["has_set_points"] else None,
            outlook=outlook_of(record["foresight"]["lookout"]),
            relays=relays or {},
            findings=tuple(self.expert.findings),
            routine=tuple(self.expert.routine),
            chargers=self._shares(),
            blocks=self._blocks(details.blocks_v),
            generator_running=details.generator_running,
        )

    def forecast(self) -> Forecast:
        """It is put into words only when the ledger has a new summary, which is about daily."""
        ledger = self.record["ledger"]
        summary = ledger["books"]["summary"].tobytes()
        if self._forecast is None or self._forecast[0] != summary:
            self._forecast = summary, forecast_of(ledger, self.record["prognosis"])
        return self._forecast[1]

    def _charging(self) -> Charging:
        state, set_points = self.record["controller"]["state"], self.record["set_points"]
        return Charging(
            stage=Stage(state["stage"]),
            limit=Limit(state["limit"]),
            voltage_v=float(set_points["voltage_v"]),
            current_a=float(set_points["current_a"]),
            load_on=bool(set_points["load_on"]),
        )

    def _shares(self) -> tuple[ChargerShare, ...]:
        team, commanded = self.record["team"], self.record["has_set_points"]
        return tuple(
            ChargerShare(
                id=self.chargers[place].id,
                leads=bool(place == team["leader"]),
                output_a=known(float(member["output_a"])),
                share_a=float(member["share_a"]) if commanded else None,
                voltage_v=float(member["voltage_v"]) if commanded else None,
            )
            for place, member in enumerate(team["members"][: team["count"]])
        )

    def _blocks(self, voltages_v: Sequence[float]) -> tuple[Block, ...]:
        if not voltages_v:
            return ()
        string, mean_soc = self.record["string"], self.record["estimator"]["estimate"]["soc"]
        socs = (mean_soc + string["state"]["excess"]).clip(0, 1)
        currents_a = string["orders"]["current_a"] * self.record["balances"]
        return tuple(
            Block(
                voltage_v=voltage_v,
                soc=known(float(soc)) if string["state"]["known"] else None,
                balance_a=float(current_a),
            )
            for voltage_v, soc, current_a in zip(voltages_v, socs, currents_a, strict=False)
        )

    def _bad_sensors(self) -> str:
        qualities = zip(Quantity, self.record["snapshot"]["quality"].tolist(), strict=True)
        return ", ".join(
            quantity.signal.title
            for quantity, quality in qualities
            if quality == Quality.IMPLAUSIBLE
            or (quality == Quality.STALE and not quantity.signal.staleness.may_lapse)
        )


def pool(supervisors: Sequence[Supervisor]) -> Records:
    """Move the supervisors' records into one array, over which compiled code can loop."""
    records = new_records(SUPERVISOR, len(supervisors))
    for number, supervisor in enumerate(supervisors):
        supervisor.move_to(records[number : number + 1])
    return records
