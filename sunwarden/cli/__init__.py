"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import sys

from sunwarden.base.errors import InputError, SunwardenError


def main() -> None:
    """Run a command. Exit with 2 for bad input and 1 for any other failure."""
    from sunwarden.cli.app import app
    from sunwarden.cli.output import printable, suit_terminal

    suit_terminal()
    try:
        app(prog_name="sunwarden")
    except SunwardenError as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
