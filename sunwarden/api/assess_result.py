"""What `assess` returns."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sunwarden.api.arguments import PathLike, path
from sunwarden.base.spelling import printable
from sunwarden.report.bank_json import assessment_json
from sunwarden.report.bank_log import LoggedBank
from sunwarden.report.bank_series import bank_table
from sunwarden.report.documents import as_parsed
from sunwarden.report.files import check_writable
from sunwarden.report.verdict import in_brief

if TYPE_CHECKING:
    import pandas as pd

MOST_WARNINGS_SHOWN = 3


class AssessResult:
    """The judgement of a bank. `warnings` says what the reader of the log dropped or doubted."""

    def __init__(
        self, logged: LoggedBank, names: Sequence[str], inputs: Sequence[Path], warnings: list[str]
    ) -> None:
        self._logged, self._names, self._inputs = logged, names, inputs
        self.warnings: list[str] = warnings

    def to_dict(self) -> dict[str, Any]:
        """The document that `sunwarden assess --json` prints."""
        return as_parsed(assessment_json(self._logged))

    @cached_property
    def series(self) -> "pd.DataFrame":
        """A row for each reading with a voltage and a current. `time` is in UTC; NaN is unknown."""
        return bank_table(self._logged)

    def write_report(self, file: PathLike) -> None:
        """Write the report as one HTML file, which opens offline."""
        from sunwarden.report.bank_report import write_bank_report

        file = path("file", file)
        check_writable("file", file, self._inputs)
        write_bank_report(file, self._logged, self._names)

    def __repr__(self) -> str:
        lines = [f"AssessResult: {self._logged.extent}", *in_brief(self._logged.verdict)]
        lines += [f"Warning: {warning}" for warning in self.warnings[:MOST_WARNINGS_SHOWN]]
        if len(self.warnings) > MOST_WARNINGS_SHOWN:
            lines.append(f"{len(self.warnings) - MOST_WARNINGS_SHOWN} more are in .warnings")
        return "\n".join(map(printable, lines))
