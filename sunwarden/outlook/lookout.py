"""The outlook's one record and one function: a few sums at each reading, and the rest hourly."""

import math

from sunwarden.base.compiled import jit, uncompiled
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.ontology.assessment import known
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.outlook import LowestSoc, Outlook
from sunwarden.outlook.charger import SILENCE, end_silence, follow_charger
from sunwarden.outlook.cutoff import CUTOFF, FLAT_SOC, follow_load, start_cutoff
from sunwarden.outlook.diary import DAYS, DIARY, UNSEEN, learn_fall, start_diary, usable_ah, write
from sunwarden.outlook.ensemble import ENSEMBLE, MEMBERS, live_again
from sunwarden.outlook.hour import HOUR, HOUR_S, SAMPLE, SITE, add, clear, describe_site
from sunwarden.outlook.likeness import weigh_days
from sunwarden.outlook.prospect import PROSPECT, know_nothing, sum_up
from sunwarden.outlook.sky import SKY, check_forecast, foreseen_a, is_proven, start_sky
from sunwarden.outlook.usual import (
    DAYLIGHT,
    HOURS,
    USUAL,
    essential_share,
    night_load_a,
    part,
    start_usual,
    usual_load_a,
)

LONGEST_STEP_S = 5400.0  # a longer one is a gap
LEAST_SEEN = 0.25  # of an hour
LEAST_DAYS = 2
DECIMALS = 3
LEAP = 0.1  # of the charge, which is the estimate's doing and not the load's

KEPT = record_type(
    last_s=float,
    number=int,  # of the hour in progress, since 1970
    hour=HOUR,
    opening_soc=float,
    lowest_soc=float,
    usual=USUAL,
    diary=DIARY,
    cutoff=CUTOFF,
    silence=SILENCE,
    sky=SKY,
    uses_forecast=bool,
    prospect=PROSPECT,
)
"""All that outlasts a restart."""

LOOKOUT = record_type(site=SITE, sample=SAMPLE, kept=KEPT, ensemble=ENSEMBLE)


def new_lookout(bank: Bank, sheds: bool = False) -> Record:
    """One that has seen nothing. If the supervisor `sheds` the load, it knows at what charge."""
    lookout = new_record(LOOKOUT)
    kept = lookout.kept
    describe_site(lookout.site, bank, bank.profile.discharging.reserve_soc if sheds else FLAT_SOC)
    kept.last_s = kept.opening_soc = math.nan
    start_usual(kept.usual)
    start_diary(kept.diary)
    start_cutoff(kept.cutoff, lookout.site)
    start_sky(kept.sky)
    with uncompiled():
        know_nothing(kept.prospect)
    return lookout


def outlook_of(lookout: Record) -> Outlook:
    kept = lookout.kept
    values = (known(round(value, DECIMALS)) for value in kept.prospect.item())
    figures = dict(zip(PROSPECT.names or (), values, strict=True))
    lowest = {name: figures.pop(f"lowest_soc_{name}") for name in LowestSoc.model_fields}
    if lowest["p50"] is None:
        return Outlook()
    return Outlook(
        lowest_soc=LowestSoc(**lowest),
        p_charger_lost=round(kept.silence.p_lost, DECIMALS),
        uses_forecast=bool(kept.uses_forecast),
        **figures,
    )


@jit
def look_ahead(lookout: Record) -> bool:
    """Take the reading in `lookout.sample`. True if that renewed `lookout.kept.prospect`."""
    kept, sample, site = lookout.kept, lookout.sample, lookout.site
    step_s = sample.time_s - kept.last_s
    counts = 0 < step_s <= LONGEST_STEP_S and not math.isnan(sample.current_a)
    from_s, kept.last_s = kept.last_s, sample.time_s
    if counts:
        kept.lowest_soc = sample.soc if sample.soc < kept.lowest_soc else kept.lowest_soc
        follow_load(
            kept.cutoff, site, sample, night_load_a(kept.usual, kept.number % HOURS), step_s
        )
        if sample.current_a > site.idle_a and not sample.aided:
            end_silence(kept.silence)
    renews = not kept.number * HOUR_S <= sample.time_s < (kept.number + 1) * HOUR_S
    if renews:
        _close_hours(lookout, from_s, counts)
        _foresee(lookout)
        step_s = sample.time_s - kept.number * HOUR_S
    if counts:
        add(kept.hour, site, sample, kept.cutoff.dark, step_s * (1 / HOUR_S))
    return bool(renews)


@jit
def _close_hours(lookout: Record, from_s: float, counts: bool) -> None:
    """Bring the diary up to the reading. A clock that was set back leaves it as it is."""
    kept, sample = lookout.kept, lookout.sample
    now = math.floor(sample.time_s / HOUR_S)
    if now - kept.number > HOURS * DAYS or math.isnan(from_s):
        kept.number = now - (0 if math.isnan(from_s) else HOURS * DAYS)
        clear(kept.hour)
    for number in range(kept.number, now):
        if counts:
            hours = number + 1 - max(from_s / HOUR_S, number)
            add(kept.hour, lookout.site, sample, kept.cutoff.dark, hours)
        _close_hour(lookout, number)
        clear(kept.hour)
    clear(kept.hour)
    kept.number, kept.opening_soc, kept.lowest_soc = now, sample.soc, sample.soc


@jit
def _close_hour(lookout: Record, number: int) -> None:
    kept, site, at = lookout.kept, lookout.site, number % HOURS
    hour, usual, soc = kept.hour, kept.usual, lookout.sample.soc
    usual_sun_a = usual.sun_a[at]
    if hour.seen < LEAST_SEEN:
        write(kept.diary, at, usual_load_a(usual, at), usual_sun_a, 0.0, UNSEEN)
        return
    follow_charger(kept.silence, usual, hour, at, site.idle_a)
    parts = part(usual, hour, at, kept.silence.p_lost)
    surprise = check_forecast(kept.sky, number, parts, usual_sun_a)
    dip = (kept.opening_soc if kept.opening_soc < soc else soc) - kept.lowest_soc
    write(kept.diary, at, parts.load_a, parts.sun_a, surprise, dip if 0 < dip < LEAP else 0.0)
    if hour.lit == 0 and hour.seen > 0.9 and hour.charge < 0:
        learn_fall(kept.diary, -hour.charge, kept.opening_soc - soc, site.rated_ah)


@jit
def _foresee(lookout: Record) -> None:
    kept, ensemble = lookout.kept, lookout.ensemble
    _set_out(lookout)
    p_lost = kept.silence.p_lost
    days = weigh_days(ensemble.likeness, kept.diary, ensemble.at, p_lost, ensemble.weight)
    if days < LEAST_DAYS or math.isnan(ensemble.soc):
        know_nothing(kept.prospect)
        return
    for member in range(MEMBERS):
        if ensemble.weight[member]:
            live_again(ensemble, kept.diary, member)
    sum_up(ensemble, days, kept.prospect)


@jit
def _set_out(lookout: Record) -> None:
    """Tell the ensemble where it starts from."""
    kept, ensemble, sample = lookout.kept, lookout.ensemble, lookout.sample
    usual, sky, at = kept.usual, kept.sky, kept.number % HOURS
    capacity_ah = sample.capacity_ah if sample.capacity_ah > 0 else lookout.site.rated_ah
    ensemble.at, ensemble.soc, ensemble.cutoff_soc = at, sample.soc, kept.cutoff.soc
    ensemble.usable_ah = usable_ah(kept.diary, capacity_ah)
    ensemble.full_soc, ensemble.uptake = lookout.site.full_soc, lookout.site.uptake
    last, night_in = (at - 1) % HOURS, 0
    if kept.diary.sun_a[last, 0] > kept.diary.load_a[last, 0]:
        while night_in < HOURS and usual.lit[(at + night_in) % HOURS] >= DAYLIGHT:
            night_in += 1
    ensemble.night_in = night_in
    proven = is_proven(sky)
    day_expected, day_sun = (sky.expected_sum.sum(), sky.sun_sum.sum()) if proven else (0.0, 0.0)
    kept.uses_forecast = False
    for ahead in range(HOURS):
        number = kept.number + ahead
        ensemble.essential[ahead] = essential_share(usual, number % HOURS)
        ensemble.foreseen_a[ahead] = (
            foreseen_a(sky, number, day_expected, day_sun) if proven else math.nan
        )
        kept.uses_forecast |= ensemble.foreseen_a[ahead] >= 0
