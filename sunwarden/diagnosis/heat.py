"""Current and heat that grow at a steady charge voltage, where a sound bank's both fall."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.diagnosis.norms import Sample
from sunwarden.diagnosis.tally import BELOW_FLOAT_V
from sunwarden.ontology.diagnosis import Symptom

RISE_V = 0.012  # a voltage that rises by more explains a rising current
SPELL_HOURS = 0.25

HEAT = record_type(
    hours=float,  # of this spell, and its sums
    cell_v=float,
    rate=float,
    holding=bool,
    from_v=float,  # at the spell with the least current
    from_rate=float,
    from_c=float,
    last_v=float,
)


@jit
def follow_heat(
    heat: Record, norms: Record, now: Sample, ambient_c: float, symptoms: Record
) -> None:
    """Warmth that the enclosure shares is not the bank's own."""
    lowest_v = norms.float_v + (-BELOW_FLOAT_V / 2 if norms.lead_acid else BELOW_FLOAT_V)
    if now.held_v < lowest_v or now.rate < 0:
        heat.holding = False
        heat.hours = heat.cell_v = heat.rate = 0.0
        symptoms[Symptom.CURRENT_RISE] = 0.0
        symptoms[Symptom.WARMING_K] = 0.0 * now.temperature_c
        return
    heat.hours += now.hours
    heat.cell_v += now.cell_v * now.hours
    heat.rate += now.rate * now.hours
    if heat.hours < SPELL_HOURS:
        return
    cell_v, rate = heat.cell_v / heat.hours, heat.rate / heat.hours
    moved = cell_v > heat.from_v + RISE_V or cell_v < heat.last_v - 2 * RISE_V
    if moved or not heat.holding or rate <= heat.from_rate:
        heat.from_v, heat.from_rate, heat.from_c = cell_v, rate, now.temperature_c
    heat.from_v = min(heat.from_v, cell_v)
    heat.holding, heat.last_v = True, cell_v
    heat.hours = heat.cell_v = heat.rate = 0.0
    warming_k = now.temperature_c - heat.from_c
    if not math.isnan(ambient_c + warming_k):
        warming_k = min(warming_k, now.temperature_c - ambient_c)
    symptoms[Symptom.CURRENT_RISE], symptoms[Symptom.WARMING_K] = rate - heat.from_rate, warming_k
