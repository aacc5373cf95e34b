"""Turn a fuzzy knowledge base into C99 that needs no library, no heap and no writable data."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from sunwarden.base.errors import InputError, Problem
from sunwarden.control.fuzzy import MAX_INPUTS
from sunwarden.control.knowledge_base import KnowledgeBase

BANNER = "/* Written by `sunwarden codegen`."
MOST_BASES = 100


def identifier(name: str) -> str:
    """A name in the letters that C allows. Accents are dropped, and the rest becomes `_`."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"\W", "_", bare, flags=re.ASCII)


def signals_of(knowledge: KnowledgeBase, base: str) -> list[str]:
    """The arguments of a base's C function: its signals, in the order of their first mention."""
    return list(dict.fromkeys(map(knowledge.signal, knowledge.inputs(base))))


def generate(
    knowledge: KnowledgeBase, source: Path | str, name: str, double: bool = False
) -> dict[str, str]:
    """The text of NAME.h and NAME.c, which have one function, NAME_BASE, for each base."""
    if not re.fullmatch(r"[A-Za-z]\w{0,30}", name, re.ASCII):
        cause = "must be a letter, then up to 30 letters, digits or underscores"
        raise InputError("--name", f"{name!r:.60} {cause}")
    if not 1 <= len(knowledge.bases) <= MOST_BASES:
        raise InputError(source, [Problem("bases", f"must have from 1 to {MOST_BASES} bases")])
    if problems := [*_name_problems(knowledge), *(() if double else _blurred(knowledge))]:
        raise InputError(source, problems)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sunwarden.control", "data"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["identifier"] = identifier
    environment.filters["literal"] = lambda x: repr(float(x)) if double else f"{np.float32(x)!s}f"
    bases = [_layout(knowledge, base) for base in knowledge.bases]
    context = {
        "banner": BANNER,
        "name": name,
        "real": "double" if double else "float",
        "bases": bases,
        "most_inputs": MAX_INPUTS,
        "defuzzifiers": {base["defuzzifier"] for base in bases},
    }
    return {
        f"{name}.{kind}": environment.get_template(f"fuzzy.{kind}.jinja").render(context)
        for kind in ("h", "c")
    }


def _layout(knowledge: KnowledgeBase, base: str) -> dict[str, Any]:
    """The very tables that our own engine reads."""
    signals, rules = signals_of(knowledge, base), knowledge.rules(base)
    record = knowledge.compile(base, signals)
    return {
        "name": base,
        "defuzzifier": identifier(knowledge.bases[base].defuzzifier),
        "signals": signals,
        "inputs": [
            (knowledge.signal(v), knowledge.variables[v].span) for v in knowledge.inputs(base)
        ],
        "output": (rules[0].output, knowledge.variables[rules[0].output].span),
        "terms": record.terms[: record.term_count].tolist(),
        "rules": list(zip(record.rules.tolist(), rules, strict=False)),
    }


def _name_problems(knowledge: KnowledgeBase) -> Iterator[Problem]:
    yield from _clashes("bases", knowledge.bases)
    for base in knowledge.bases:
        yield from _clashes(f"bases.{base}", signals_of(knowledge, base))


def _clashes(key: str, names: Iterable[str]) -> Iterator[Problem]:
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(identifier(name), name)) != name:
            yield Problem(key, f"{other!r} and {name!r} would have the same name in C")


def _blurred(knowledge: KnowledgeBase) -> Iterator[Problem]:
    """Corners that single precision cannot tell apart would open gaps, or leave a term no area."""
    for name, variable in knowledge.variables.items():
        corners = np.unique(list(variable.terms.values()))
        if len(np.unique(corners.astype(np.float32))) < len(corners):
            yield Problem(f"variables.{name}", "has corners too close for a float; add --double")
