"""Damage as people and programs do it, to any text. SUNWARDEN_FUZZ=20 tries 20 times as much."""

import os
import re

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

EFFORT = int(os.environ.get("SUNWARDEN_FUZZ", "1"))
NUMBERS = [
    "0",
    "-1",
    "1",
    "2",
    "0.5",
    "1e-9",
    "1e-320",
    "1e9",
    "1e308",
    "-1e308",
    "1e999",
    "nan",
    "inf",
]
NUMBERS += ["33", "1000", "9" * 30, "9" * 400, "true", '""', "[]", "{}", "٣", "²", "1,5"]
ODDITIES = [
    "",
    " ",
    "\n",
    "\0",
    "\x1b[2J",
    "\\u001b",
    "\\u0000",
    "\u202e",
    "é",
    "\ufeff",
    "a" * 400,
]
ODDITIES += [*"\"'[]{}()<>,;=.|/&#*-", " or ", " and ", " not "]
_NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?")
_WORD = re.compile(r"[A-Za-z_][\w-]*")
_VALUE = re.compile(r'"[^"\n]*"|\[[^\[\]]*\]')
_LINE = re.compile(r".*\n")


def seeded(examples):
    return settings(
        derandomize=True,
        database=None,
        phases=[Phase.generate],  # a failure is already a few edits, and shrinking takes minutes
        deadline=None,
        max_examples=examples * EFFORT,
        suppress_health_check=list(HealthCheck),
    )


def uncommented(path):
    return re.sub(r"(?m)(^| +)#.*", "", path.read_text("utf-8"))


@st.composite
def edits(draw, text, within=None):
    """A few edits of the first `within` characters, each as its start, its end and new text."""
    chance, chosen = draw(st.randoms(use_true_random=True)), []
    for _ in range(chance.choice([1, 1, 1, 2, 3])):
        pattern = chance.choice([_NUMBER, _NUMBER, _NUMBER, _WORD, _VALUE, _LINE])
        places = list(pattern.finditer(text[:within])) or list(_WORD.finditer(text[:within]))
        place, other = chance.choice(places), chance.choice(places)[0]
        fitting = chance.choice(NUMBERS) if pattern in (_NUMBER, _VALUE) else place[0] * 2
        odd = chance.choice(ODDITIES)
        new = chance.choice([other, other, fitting, fitting, fitting, "", odd, place[0] + odd])
        chosen.append((*place.span(), new))
    return chosen


def applied(text, changes):
    for start, end, new in sorted(changes, reverse=True):
        text = text[:start] + new + text[end:]
    return text


def mutants(*texts):
    """Of short texts, which a report of a failure can show whole."""
    return st.sampled_from(texts).flatmap(lambda t: edits(t).map(lambda each: applied(t, each)))
