"""The columns of a zone's readings. Those for signals and relays follow from their tables."""

from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.signals import Quantity, Relay

FIRST = ("voltage_v", "current_a", "temperature_c", "ambient_c", "soc", "soh", "p_good", "samples")
"""Those of release 0.1, in the order of its exports."""

THINNED = {
    **{quantity.value: quantity.signal.thinned for quantity in Quantity},
    **{relay.field: "max" for relay in Relay},
    "samples": "sum",
}
"""What stands for a stretch of old values. Any other column keeps its mean."""

COLUMNS = tuple(dict.fromkeys((*FIRST, *THINNED)))


def row_of(assessment: Assessment) -> dict[str, float]:
    """Those of the COLUMNS that have a value. A relay is 1 when it is active."""
    estimate = assessment.estimate
    row = {
        **{str(quantity): value for quantity, value in assessment.measured.values.items()},
        **{relay.field: assessment.relays[relay] for relay in Relay if relay in assessment.relays},
        **{"soc": estimate.soc, "soh": estimate.soh, "p_good": assessment.p_good, "samples": 1},
    }
    return {column: value for column, value in row.items() if value is not None}


def quoted(column: str) -> str:
    return '"' + column.replace('"', '""') + '"'


def mean(column: str) -> str:
    """In SQL. A thinned row weighs as much as the samples that it stands for."""
    name = quoted(column)
    return f"sum({name} * samples) / sum(({name} NOT NULL) * samples)"


def thinned(column: str) -> str:
    """In SQL."""
    kind = THINNED.get(column, "mean")
    return mean(column) if kind == "mean" else f"{kind}({quoted(column)})"
