"""Fitting the prognosis network to a farm's stored history."""

import logging
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.ontology.assessment import known
from sunwarden.ontology.farm import Farm
from sunwarden.prognosis import learning
from sunwarden.prognosis.lives import Life, Score
from sunwarden.prognosis.network import as_rows, load_prognosis
from sunwarden.prognosis.recorded import recorded_lives
from sunwarden.report.documents import Json
from sunwarden.report.files import check_writable
from sunwarden.store.zone_history import ZoneHistory, zone_history_path

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Learnt:
    """The tables at `path`, from the lives of `batteries`, of which some have `ended`."""

    path: Path
    revision: int
    batteries: int
    ended: int
    compared: learning.Comparison

    def to_dict(self) -> Json:
        """The document that `sunwarden learn --json` prints."""
        return {
            "file": str(self.path),
            "revision": self.revision,
            "batteries": self.batteries,
            "ended": self.ended,
            "censored": self.batteries - self.ended,
            "before": _score_json(self.compared.before),
            "after": _score_json(self.compared.after),
        }


def learn_prognosis(farm: Farm, out: Path | None) -> Learnt:
    """Write new tables: to `out`, or as the next revision beside the farm file."""
    revision, path = _destination(farm, out)
    lives, shipped = _stored_lives(farm), load_prognosis()
    compared = learning.compare_held_out(shipped.arrays(), lives)
    tables = as_rows(learning.learn(shipped.arrays(), lives))
    changes = {"revision": revision, "recorded_batteries": len(lives), "tables": tables}
    _write_new(path, shipped.model_copy(update=changes).as_toml())
    return Learnt(path, revision, len(lives), sum(life.ended for life in lives), compared)


def _destination(farm: Farm, out: Path | None) -> tuple[int, Path]:
    paths = ((number, farm.path.parent / f"prognosis-{number}.toml") for number in count(2))
    revision, path = next(each for each in paths if not each[1].exists())
    check_writable("--out", out or path)
    if out and out.exists():
        raise InputError("--out", f"{out} exists, and may be in use; name a new file")
    return revision, out or path


def _stored_lives(farm: Farm) -> list[Life]:
    lives = []
    for zone in farm.file.zones:
        if not (path := zone_history_path(farm, zone)).exists():
            logger.info("Warning: zone %s is left out, as there is no %s", zone.name, path)
            continue
        with ZoneHistory(path) as history:
            for battery, summaries in history.service_book.summaries().items():
                lives += recorded_lives(summaries, history.service_book.services(battery))
    if len(lives) < 2:
        cause = f"learning needs a week or more of two batteries' history, and it has {len(lives)}"
        raise InputError(farm.path, cause)
    return lives


def _write_new(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise SunwardenError(f"{path} could not be written: {error.strerror}") from None


def _score_json(score: Score) -> Json:
    return {
        "interval_coverage": known(score.interval_coverage),
        "brier": {horizon: known(value) for horizon, value in score.brier.items()},
        "calibration": {h: [b._asdict() for b in bins] for h, bins in score.calibration.items()},
    }
