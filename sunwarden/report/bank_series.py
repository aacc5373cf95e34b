"""The series of a real bank's log: a row for each reading that has a voltage and a current."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sunwarden.report.bank_log import LoggedBank
from sunwarden.report.series import Block, blocks_of, time_unit, write_series

if TYPE_CHECKING:
    import pandas as pd

FIRST_COLUMNS = ("soc", "soc_sd", "soh", "soh_sd", "resistance_ohm", "wear", "p_good")
"""Scripts rely on their order. Whatever else the trace has follows them."""

_HEADER = ",".join(("time", *FIRST_COLUMNS)).encode()


def write_bank_series(path: Path, assessed: LoggedBank) -> None:
    blocks = (_block(assessed, rows) for rows in blocks_of(len(assessed.log)))
    write_series(path, blocks, time_unit(assessed.log.time_s))


def bank_table(assessed: LoggedBank) -> "pd.DataFrame":
    import pandas as pd

    block = _block(assessed, slice(None))
    microseconds = (block["time"] * 1e6).round().astype(np.int64)
    return pd.DataFrame({**block, "time": pd.to_datetime(microseconds, unit="us", utc=True)})


def is_bank_series(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(_HEADER)) == _HEADER
    return False


def _block(assessed: LoggedBank, rows: slice) -> Block:
    log, trace = assessed.log, assessed.trace[rows]
    kept = np.isfinite(log.voltage_v[rows] + log.current_a[rows])
    names = dict.fromkeys((*FIRST_COLUMNS, *(trace.dtype.names or ())))
    return {"time": log.time_s[rows][kept], **{name: trace[name][kept] for name in names}}
