import ctypes
import math
import shutil
import subprocess

import numpy as np
import pytest

from sunwarden.base.errors import InputError
from sunwarden.base.files import check_document
from sunwarden.control.codegen import generate, identifier, signals_of
from sunwarden.control.controller import PAPER_FUZZY, load_fuzzy
from sunwarden.control.converter import load_converter_rules
from sunwarden.control.fuzzy import infer
from sunwarden.control.knowledge_base import KnowledgeBase
from tests.control.random_bases import random_base, random_inputs
from tests.support import unavailable

STRICT = "-std=c99 -pedantic -Wall -Wextra -Wconversion -Wdouble-promotion -Wshadow -Werror -O2"
KNOWLEDGE = {
    "charging": load_fuzzy(PAPER_FUZZY),
    "converter": load_converter_rules(),
    "uneven_sums": random_base(1, "centre-of-sums"),
    "uneven_gravity": random_base(2, "centre-of-gravity"),
}


def build(folder, knowledge, double=False):
    """Compile and link with no library at all, and return each base's function."""
    if not shutil.which("cc"):
        unavailable("there is no C compiler")
    for name, text in generate(knowledge, "test", "unit", double).items():
        (folder / name).write_text(text, "ascii")
    bare = "-ffreestanding -fno-stack-protector -nostdinc -nostdlib -Wl,--no-undefined"
    command = f"cc {STRICT} {bare} -shared -fPIC unit.c -o unit.so"
    subprocess.run(command.split(), cwd=folder, check=True)
    library, real = (
        ctypes.CDLL(str(folder / "unit.so")),
        ctypes.c_double if double else ctypes.c_float,
    )
    return {
        base: ctypes.CFUNCTYPE(real, *[real] * len(signals_of(knowledge, base)))(
            (f"unit_{identifier(base)}", library)
        )
        for base in knowledge.bases
    }


def switch(bases=("main",), signal="x", low=(0, 0, 1), high=(0, 1, 1)):
    rules = ["if x is low then y is off", "if x is high then y is on"]
    variables = {
        "x": {"signal": signal, "terms": {"low": low, "high": high}},
        "y": {"terms": {"off": [-1, 0, 1], "on": [0, 1, 2]}},
    }
    document = {"version": 1, "variables": variables, "bases": {b: {"rules": rules} for b in bases}}
    return check_document(document, KnowledgeBase, "switch")


@pytest.mark.parametrize(("double", "tolerance"), [(False, 2e-5), (True, 1e-12)])
@pytest.mark.parametrize("name", KNOWLEDGE)
def test_the_c_agrees_with_our_engine_on_random_inputs(tmp_path, name, double, tolerance):
    knowledge = KNOWLEDGE[name]
    for base, function in build(tmp_path, knowledge, double).items():
        compiled = knowledge.compile(base, signals_of(knowledge, base))
        rows = random_inputs(knowledge, base, 2000).tolist()
        low, high = knowledge.variables[knowledge.rules(base)[0].output].span
        ours, theirs = [infer(compiled, tuple(r)) for r in rows], [function(*r) for r in rows]
        assert np.ptp(ours) > 0.1 * (high - low)
        assert theirs == pytest.approx(ours, abs=tolerance * (high - low), rel=0)


def test_nan_gives_nan_and_infinity_the_nearer_end(tmp_path):
    duty = build(tmp_path, KNOWLEDGE["converter"])["duty"]
    assert math.isnan(duty(0, math.nan))
    assert duty(math.inf, 0) == duty(1, 0) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("name", ["float", "tensión", "battery volts", "2nd", "a */ b", "温度"])
def test_any_name_of_a_base_or_signal_compiles(tmp_path, name):
    assert build(tmp_path, switch([name], name))[name](1) == pytest.approx(1)


def test_names_that_would_clash_in_c_are_refused():
    with pytest.raises(InputError, match="'a b' and 'a-b' would have the same name"):
        generate(switch(["a b", "a-b"]), "test", "unit")


def test_corners_that_a_float_cannot_tell_apart_need_double(tmp_path):
    fine = switch(low=(1000, 1000, 1000.00001), high=(1000, 1000.00001, 1000.00001))
    with pytest.raises(InputError, match=r"variables\.x: .* --double"):
        generate(fine, "test", "unit")
    assert build(tmp_path, fine, double=True)["main"](1000.000005) == pytest.approx(0.5)


def test_a_file_without_bases_is_refused():
    with pytest.raises(InputError, match="bases: must have from 1"):
        generate(switch([]), "test", "unit")
