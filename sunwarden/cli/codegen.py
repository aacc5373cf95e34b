"""`sunwarden codegen`: a fuzzy knowledge base as C for a microcontroller."""

from pathlib import Path
from typing import Annotated

import typer

from sunwarden.base.errors import InputError, Problem
from sunwarden.base.files import load_document, read_text
from sunwarden.cli.output import JsonFlag, print_json
from sunwarden.cli.verdicts import tell
from sunwarden.report.files import check_writable, writing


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
    from sunwarden.control.codegen import BANNER, generate, identifier, signals_of
    from sunwarden.control.controller import DEFAULT_FUZZY
    from sunwarden.control.converter import DEFAULT_RULES
    from sunwarden.control.knowledge_base import KnowledgeBase

    shipped = {"charging": DEFAULT_FUZZY, "converter": DEFAULT_RULES}
    source = knowledge if knowledge.is_file() else shipped.get(str(knowledge), knowledge)
    loaded = load_document(source, KnowledgeBase)
    if name is None:
        name = identifier(knowledge.stem).lstrip("_0123456789")[:31] or "fuzzy"
    texts = {out / file: text for file, text in generate(loaded, source, name, double).items()}
    for path in texts:
        check_writable("--out", path, [source])
        if path.is_file() and not read_text(path).startswith(BANNER):
            cause = "is not a file of codegen's, and would be overwritten; choose another --name"
            raise InputError("--out", [Problem(str(path), cause)])
    for path, text in texts.items():
        with writing(path) as file:
            file.write(text.encode("ascii"))
    functions = {f"{name}_{identifier(base)}": signals_of(loaded, base) for base in loaded.bases}
    if json:
        print_json({"files": [str(path) for path in texts], "functions": functions})
    else:
        tell(f"Wrote {' and '.join(map(str, texts))}, with:")
        for function, signals in functions.items():
            tell(f"  {function}({', '.join(signals)})")
