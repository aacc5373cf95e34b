"""Where a log and the knowledge that judges it do not meet."""

from collections.abc import Collection, Iterator

import numpy as np

from sunwarden.logs.log import Log
from sunwarden.logs.remarks import Kind, Remark
from sunwarden.ontology.signals import Quantity
from sunwarden.protection.loading import Protection
from sunwarden.supervision.knowledge import Knowledge

BEHIND_DERIVED_FACTS = {
    *(Quantity.VOLTAGE, Quantity.CURRENT, Quantity.TEMPERATURE, Quantity.MIDPOINT),
    *(
        Quantity.HIGHEST_CELL_V,
        Quantity.LOWEST_CELL_V,
        Quantity.MONITOR_SOC,
        Quantity.CHARGE_ALLOWED,
    ),
}


def named_by(nets: Protection, knowledge: Knowledge | None) -> dict[str, set[str]]:
    """The facts that each kind of file looks at, by its keyword."""
    named = {"protection": {name for net in nets.nets for name in net.inputs}}
    if knowledge is not None:
        rules = knowledge.rules.rules.values()
        conditions = (part for rule in rules for part in (*rule.when, *rule.clear_when))
        named["rules"] = {comparison.fact for part in conditions for comparison in part}
        named["network"] = {bands.fact for bands in knowledge.network.definition.bands.values()}
    return named


def unwatched(nets: Protection, knowledge: Knowledge | None) -> list[Quantity]:
    watched = set[str]().union(*named_by(nets, knowledge).values())
    if "soc" in named_by(nets, None)["protection"]:
        watched.add(Quantity.MONITOR_SOC)  # the nets may take it for the state of charge
    if knowledge is not None:
        watched.update(BEHIND_DERIVED_FACTS)
    return [quantity for quantity in Quantity if quantity not in watched]


def coverage_notes(
    log: Log, nets: Protection, knowledge: Knowledge | None, own: Collection[str]
) -> Iterator[Remark]:
    """`own` has the keywords of the files that are the user's."""
    read = {quantity for quantity, values in log.signals.items() if not np.isnan(values).all()}
    for keyword, named in named_by(nets, knowledge).items():
        lacking = [quantity for quantity in Quantity if quantity in named - read]
        if lacking and keyword in own:
            text = f"Your {keyword} file names what the log does not give: {', '.join(lacking)}"
            yield Remark(Kind.COLUMNS, text)
    if idle := [quantity for quantity in unwatched(nets, knowledge) if quantity in read]:
        text = f"Read, but watched by no rule, net or network in use: {', '.join(idle)}"
        yield Remark(Kind.COLUMNS, text)
