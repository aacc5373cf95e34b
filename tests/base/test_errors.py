import pickle

import pytest

from sunwarden.base.errors import ErrorList, InputError, InputErrors, Problem, unknown


def test_one_problem_is_one_line_with_file_key_and_cause():
    assert str(InputError("a.toml", [Problem("x", "is wrong")])) == "a.toml: x: is wrong"


def test_a_long_list_of_problems_is_cut_short():
    lines = str(InputError("a", [Problem(f"k{n}", "bad") for n in range(25)])).splitlines()
    assert (lines[0], lines[-1], len(lines)) == ("a: 25 problems", "  and 5 more", 22)


def test_an_error_list_groups_by_file_and_drops_repeats():
    errors = ErrorList()
    errors.raise_any()
    one, two, other = InputError("a", "one"), InputError("a", "two"), InputError("b", "three")
    for error in (one, InputErrors([other, one]), two):
        with errors.noting():
            raise error
    with pytest.raises(InputError) as raised:
        errors.raise_any()
    assert str(raised.value) == "2 files have problems\na: 2 problems\n  one\n  two\nb: three"


def test_an_error_list_lets_a_bug_through():
    with pytest.raises(KeyError), ErrorList().noting():
        raise KeyError


def test_errors_cross_between_processes():
    error = InputErrors([InputError("a", "one"), InputError("b", [Problem("k", "two")])])
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def test_an_unknown_name_gets_a_correction_or_the_choices():
    assert unknown("zone", "Nrth", ["north", "east"]).endswith("did you mean 'north'?")
    assert unknown("zone", "x", ["north", "east"]).endswith("choose from north, east")
    assert len(unknown("zone", "x" * 10**6, [])) < 100
