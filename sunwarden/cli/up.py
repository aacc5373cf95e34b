"""`sunwarden up` and `sunwarden notify`: a whole site on this host, and a test of its notices."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from sunwarden.base.errors import InputError, Problem, SunwardenError
from sunwarden.cli.options import FarmArgument
from sunwarden.cli.output import JsonFlag, print_json, printable
from sunwarden.ontology.alarms import Severity
from sunwarden.ontology.farm import Farm, load_farm

TEST_NOTICE = "This is a test. Alarms that are at least '{severity}' will come this way."


def up(
    farm: FarmArgument,
    write_unit: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Only write a systemd unit that runs this command."),
    ] = None,
) -> None:
    """Run a whole site on this host, with no server to set up, until stopped."""
    loaded = load_farm(farm)
    if write_unit is not None:
        _write_unit(loaded, write_unit)
        return
    from sunwarden.agents.keeper import log_to_stderr
    from sunwarden.api.up import run_site

    log_to_stderr()
    run_site(loaded)


def _write_unit(farm: Farm, path: Path) -> None:
    from sunwarden.deploy.site_unit import site_unit
    from sunwarden.store.database import history_folder

    if path.suffix != ".service":
        raise InputError("--write-unit", "must end in .service, as in sunwarden.service")
    try:
        history_folder(farm).mkdir(parents=True, exist_ok=True)  # the unit may write only there
        path.write_bytes(site_unit(farm))
    except OSError as error:
        raise InputError(error.filename or path, f"cannot be written: {error.strerror}") from None
    print(printable(f"Wrote {path}. To run the site now, and at each boot:"))
    print(printable(f"  sudo cp {shlex.quote(str(path))} /etc/systemd/system/"))
    print(printable(f"  sudo systemctl enable --now {shlex.quote(path.name)}"))


def notify(farm: FarmArgument, json: JsonFlag = False) -> None:
    """Send a test notice to each of the farm's addresses. The site need not be running."""
    from sunwarden.agents.notifier import senders

    loaded = load_farm(farm)
    if not loaded.file.notify:
        cause = 'is missing; add a [[notify]] table, with a line such as url = "ntfys://my-topic"'
        raise InputError(loaded.path, [Problem("notify", cause)])
    title = f"{loaded.file.name}: a test notice"
    sent = {
        name: send(title, TEST_NOTICE.format(severity=entry.severity), Severity.INFO)
        for entry, (name, _, send) in zip(loaded.file.notify, senders(loaded), strict=True)
    }
    if json:
        print_json({"notices": [{"address": name, "sent": done} for name, done in sent.items()]})
    else:
        print("\n".join(f"{name}: {'sent' if done else 'NOT SENT'}" for name, done in sent.items()))
    if failed := [name for name, done in sent.items() if not done]:
        raise SunwardenError(f"{', '.join(failed)} was refused, or could not be reached")
