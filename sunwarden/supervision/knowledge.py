"""Loading all that a coordinator knows: rules, networks and fuzzy knowledge base."""

import functools
from dataclasses import dataclass, replace
from pathlib import Path

from sunwarden.base.records import Record
from sunwarden.bayes.lifespan import LifespanNetwork, load_network
from sunwarden.control.controller import PAPER_FUZZY, ChargeKnowledge, load_fuzzy
from sunwarden.diagnosis.network import DiagnosisNetwork, load_diagnosis
from sunwarden.estimation.neural_file import load_soc_network
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import Coordinator, Zone
from sunwarden.ontology.names import CHARGER
from sunwarden.ontology.profiles import Profile
from sunwarden.prognosis.network import load_prognosis
from sunwarden.prognosis.posterior import compile_tables
from sunwarden.rules.additions import with_additions
from sunwarden.rules.expert import Rulebook
from sunwarden.rules.rule_file import check_fit, load_rules


@dataclass(frozen=True)
class Knowledge:
    """Knowledge fitted to one battery profile. It has no state, so batteries share it."""

    rules: Rulebook
    network: LifespanNetwork
    fuzzy: ChargeKnowledge
    prognosis: Record
    diagnosis: DiagnosisNetwork
    soc_network: Record | None = None


def load_knowledge(
    profile: Profile,
    *,
    rules: Path | None = None,
    network: Path | None = None,
    fuzzy: Path | None = None,
    prognosis: Path | None = None,
    diagnosis: Path | None = None,
    extra_rules: Path | None = None,
    warn_at_soc: float | None = None,
) -> Knowledge:
    """Read and check the named files, and take the shipped ones for the rest."""
    rule_file, fuzzy_file = load_rules(rules), load_fuzzy(fuzzy)
    lifespan = load_network(profile.chemistry, network)
    evidence = lifespan.evidence_states()
    check_fit(rule_file, rules, profile, evidence)
    rule_file = with_additions(rule_file, extra_rules, warn_at_soc, profile, evidence)
    tables = compile_tables(load_prognosis(prognosis).arrays())
    causes = load_diagnosis(lead_acid=profile.chemistry.is_lead_acid, path=diagnosis)
    return Knowledge(Rulebook(rule_file, profile), lifespan, fuzzy_file, tables, causes)


class Library:
    """A farm's knowledge files, each combination of which is loaded once."""

    def __init__(self, farm: Farm) -> None:
        self._farm = farm
        self._load = functools.cache(load_knowledge)

    def knowledge(self, zone: Zone, coordinator: Coordinator, battery: str) -> Knowledge:
        z, c = self._farm.file.zones.index(zone) + 1, zone.coordinators.index(coordinator) + 1
        paths = {
            key: self._farm.locate(f"zones[{z}].coordinators[{c}].{key}", name)
            for key in ("rules", "extra_rules", "network", "fuzzy", "prognosis", "diagnosis")
            if (name := getattr(coordinator, key, None)) is not None
        }
        if zone.chargers_of(battery) and CHARGER not in zone.routine_of(battery):
            paths.setdefault("fuzzy", PAPER_FUZZY)  # as before there was routine control
        level = next(entry.warn_at_soc for entry in zone.batteries if entry.id == battery)
        shared = self._load(self._farm.banks[battery].profile, **paths, warn_at_soc=level)
        return replace(shared, soc_network=self.soc_network(zone, battery))

    def soc_network(self, zone: Zone, battery: str) -> Record | None:
        place = [entry.id for entry in zone.batteries].index(battery)
        if (name := zone.batteries[place].soc_network) is None:
            return None
        key = f"zones[{self._farm.file.zones.index(zone) + 1}].batteries[{place + 1}].soc_network"
        return load_soc_network(self._farm.locate(key, name), self._farm.banks[battery])
