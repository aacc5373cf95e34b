"""What cold adds to a right charge voltage, so that a limit at 25 °C can be applied in winter."""

from sunwarden.base.compiled import jit

REFERENCE_C, COLDEST_C = 25.0, -15.0
STEEPEST_V_PER_K = 0.005
"""Lead-acid's makers and chargers use 3 to 5 mV a cell. The charger need not follow the profile."""


@jit
def cold_corrected(cell_v: float, temperature_c: float, v_per_k: float, float_v: float) -> float:
    """A cell's voltage, less what a charger may rightly add to it for the cold.

    `v_per_k` and `float_v` are the profile's. Nothing is taken off in the warm, without a
    temperature, under the float voltage, or where the profile has no compensation.
    """
    if not (v_per_k < 0 and temperature_c < REFERENCE_C and cell_v > float_v):
        return cell_v
    allowed_v = max(-v_per_k, STEEPEST_V_PER_K) * (REFERENCE_C - max(temperature_c, COLDEST_C))
    return max(cell_v - allowed_v, float_v)
