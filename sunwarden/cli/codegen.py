"""`sunwarden codegen`: a fuzzy knowledge base as C for a microcontroller."""

from pathlib import Path
from typing import Annotated

import typer

from sunwarden.cli.output import JsonFlag, print_json
from sunwarden.cli.verdicts import tell


def codegen(
    knowledge: Annotated[
        Path,
        typer.Argument(
            metavar="[KNOWLEDGE]",
            help="A knowledge-base file, or one of the shipped bases: charging or converter.",
        ),
    ] = Path("charging"),
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the files.")] = Path(),
    name: Annotated[
        str | None,
        typer.Option(help="Starts the files' and functions' names. By default, the base file's."),
    ] = None,
    double: Annotated[bool, typer.Option("--double", help="Compute in double, not float.")] = False,
    json: JsonFlag = False,
) -> None:
    """Turn a fuzzy knowledge base into C99 that needs no library and no heap."""
    from sunwarden.api.codegen import write_c

    files, functions = write_c(knowledge, out, name, double)
    if json:
        print_json({"files": [str(path) for path in files], "functions": functions})
    else:
        tell(f"Wrote {' and '.join(map(str, files))}, with:")
        for function, signals in functions.items():
            tell(f"  {function}({', '.join(signals)})")
