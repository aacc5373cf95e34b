"""One expert system, fed scripted facts on a scripted clock."""

import functools
import math

from sunwarden.base.records import new_record
from sunwarden.ontology.facts import FACTS
from sunwarden.ontology.profiles import Chemistry, default_profile
from sunwarden.rules.expert import Expert, Rulebook
from sunwarden.rules.rule_file import RuleFile, load_rules
from sunwarden.rules.watch import WATCH, look


@functools.cache
def shipped(chemistry="flooded"):
    return Rulebook(load_rules(), default_profile(Chemistry(chemistry)))


def book_of(**rules):
    """A rulebook of the given rules, each of which raises an alarm unless it says otherwise."""
    tables = {name: {"alarm": "trouble", "message": "Trouble."} | r for name, r in rules.items()}
    return Rulebook(RuleFile(version=1, rules=tables), default_profile(Chemistry.FLOODED))


class Rig:
    """Every fact starts unknown. An `eager` rig consults at every sample."""

    def __init__(self, book, *, eager=False):
        self.expert = Expert(book)
        self.watch = new_record(WATCH, facts=math.nan)
        self.time_s = 0.0
        self.consultations = 0
        self._eager = eager

    def after(self, seconds, **facts):
        """Take the next sample, and return the rules that then hold."""
        self.time_s += seconds
        for name, value in facts.items():
            self.watch["facts"][FACTS[name]] = value
        if look(self.watch, float(seconds)) or self._eager:
            self.consultations += 1
            self.expert.consult(self.watch, self.time_s)
        return set(self.expert.state.firing)
