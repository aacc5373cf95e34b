"""Writing a fuzzy knowledge base as C, without replacing anybody's own file."""

from pathlib import Path

from sunwarden.base.errors import InputError, Problem
from sunwarden.base.files import load_document, read_text
from sunwarden.control.codegen import BANNER, generate, identifier, signals_of
from sunwarden.control.controller import PAPER_FUZZY
from sunwarden.control.converter import DEFAULT_RULES
from sunwarden.control.knowledge_base import KnowledgeBase
from sunwarden.report.files import check_writable, writing


def write_c(
    knowledge: Path, out: Path, name: str | None, double: bool
) -> tuple[list[Path], dict[str, list[str]]]:
    """Return the files written, and each function in them with its parameters."""
    shipped = {"charging": PAPER_FUZZY, "converter": DEFAULT_RULES}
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
    return list(texts), functions
