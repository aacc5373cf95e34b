"""A bank's nameplate, held against its log."""

from dataclasses import replace

from sunwarden.base.errors import InputError
from sunwarden.logs.log import Log
from sunwarden.logs.remarks import Kind, Remark
from sunwarden.ontology.bank import Bank
from sunwarden.supervision.log_fit import fit_of


def fitted_bank(bank: Bank, log: Log, *, insisted: bool) -> tuple[Bank, Log]:
    """The bank that the log shows, and the log with a remark if that is not the one named.

    Raises InputError for a bank of another chemistry, unless its owner has `insisted`.
    """
    cells, doubt, certain = fit_of(bank, log.time_s, log.voltage_v, log.current_a)
    if certain and not insisted:
        cause = f"the bank does not behave as {bank.chemistry} does: {doubt}. If the chemistry is"
        cause += " right, check --volts and --capacity, or give a --profile to have it judged"
        raise InputError("--chemistry", cause)
    if doubt:
        text = f"The bank may not be {bank.chemistry}: {doubt}. Check its chemistry and its"
        text += " capacity, on which every figure and alarm rests"
        return bank, replace(log, warnings=(Remark(Kind.RANGE, text), *log.warnings))
    if cells != bank.cells:
        text = f"The bank is judged as {cells} cells, not {bank.cells}: its voltage under load lies"
        text += f" on their plateau. In a farm file, give it `cells = {cells}`"
        log = replace(log, notes=(Remark(Kind.RANGE, text), *log.notes))
    return replace(bank, cells=cells), log
