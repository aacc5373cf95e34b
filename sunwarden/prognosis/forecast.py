"""A ledger and the network's answer, as the `Forecast` that people and other agents see."""

import numpy as np

from sunwarden.base.records import Record, Records
from sunwarden.ontology.forecast import (
    ADVICE,
    BY_DATE,
    BY_DISCHARGE,
    BY_TEST,
    Basis,
    Cause,
    CauseShare,
    Forecast,
    Remedy,
)
from sunwarden.prognosis.ledger import GRACE_DAYS, INHERITED_SD, SUMMARY
from sunwarden.prognosis.posterior import HORIZON_DAYS, posteriors
from sunwarden.prognosis.seasons import NOTHING, Harm, days_to_wear

LEAST_SHARE = 0.01
LEAST_REMEDY_DAYS = 7.0
LEAST_MONTH_DAYS = 10.0
SEASONAL = 2.0  # a cause's worst month, over its average one
WIDE = 2.0  # p90 over p10
STALE_TEST_WEAR = 0.15


def forecast_of(ledger: Record, tables: Record) -> Forecast:
    books = ledger["books"]
    posterior, *remedied = posteriors(tables, _with_each_remedy(ledger))
    gains = {
        cause: each["p50"] - posterior["p50"] for cause, each in zip(ADVICE, remedied, strict=True)
    }
    measured = np.isfinite(books["summary"]["doubt"])
    return Forecast(
        **{name: round(float(posterior[name]), 1) for name in ("p10", "p50", "p90")},
        **{name: round(float(posterior[name]), 4) for name in HORIZON_DAYS},
        basis=Basis.HISTORY if measured else Basis.DATASHEET,
        causes=_causes(books) if measured else (),
        remedies=_remedies(gains) if measured else (),
        narrowed_by=_narrowed_by(ledger, posterior),
    )


def _narrowed_by(ledger: Record, posterior: Record) -> tuple[str, ...]:
    if posterior["p90"] + GRACE_DAYS < WIDE * (posterior["p10"] + GRACE_DAYS):
        return ()
    books, test = ledger["books"], ledger["books"]["evidence"]["tests"][0]
    stale = books["wear"].sum() - test["wear"] > STALE_TEST_WEAR
    lacking = {
        BY_TEST: stale or not 0 < test["sd"] < INHERITED_SD,
        BY_DISCHARGE: np.isnan(books["summary"]["capacity"]),
        BY_DATE: np.isnan(ledger["installed_s"]) and np.isnan(books["replaced_s"]),
    }
    return tuple(advice for advice, lacks in lacking.items() if lacks)


def _causes(books: Record) -> tuple[CauseShare, ...]:
    shares = books["wear"] / (books["wear"].sum() or 1.0)
    return tuple(
        CauseShare(
            cause=Cause[harm.name],
            share=round(float(shares[harm]), 3),
            worst_month=_worst_month(books["seasons"], harm),
        )
        for harm in sorted(Harm, key=lambda harm: -shares[harm])
        if shares[harm] >= LEAST_SHARE
    )


def _worst_month(seasons: Record, harm: Harm) -> int | None:
    if seasons["days"].min() < LEAST_MONTH_DAYS:
        return None
    pace = seasons["wear"][:, harm] / seasons["days"]
    return int(pace.argmax()) + 1 if pace.max() > SEASONAL * pace.mean() else None


def _with_each_remedy(ledger: Record) -> Records:
    """The ledger's summary, and then a copy with the outlook that each remedy would give."""
    books, summary = ledger["books"], ledger["books"]["summary"]
    ahead = (books["seasons"], ledger["datasheet_pace"], summary["time_s"], books["wear_left"])
    spared = (NOTHING, *(Harm[cause.name].value for cause in ADVICE))
    days = np.array([days_to_wear(*ahead, harm) for harm in spared])
    summaries = np.array([summary.item()] * len(spared), SUMMARY)
    summaries["outlook_days"] *= (days + 1) / (days[0] + 1)
    return summaries


def _remedies(gains: dict[Cause, float]) -> tuple[Remedy, ...]:
    return tuple(
        Remedy(cause=cause, advice=ADVICE[cause], days=round(days))
        for cause, days in sorted(gains.items(), key=lambda gain: -gain[1])
        if days >= LEAST_REMEDY_DAYS
    )
