"""Conditions, guards, fuzzy rules and messages: a finite result, or a refusal with its cause."""

import json
import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sunwarden.base.errors import InputError
from sunwarden.base.files import check_document, read_toml
from sunwarden.control.controller import DEFAULT_FUZZY, ChargeKnowledge
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.messages import MessageError, decode, encode
from sunwarden.protection.guards import parse_guard
from sunwarden.protection.loading import DEFAULT_NETS
from sunwarden.rules.conditions import parse_condition
from sunwarden.rules.rule_file import DEFAULT_RULES
from tests.fuzz.mutation import mutants, seeded, uncommented
from tests.ontology.test_messages import MESSAGES

pytestmark = pytest.mark.slow

BANK = Bank.of("flooded", 24, 200)
FUZZY = read_toml(DEFAULT_FUZZY)


def comparisons_in(path):
    return mutants(*re.findall(r'"([a-z_]+ [<>][^"]*)"', uncommented(path))) | st.text(max_size=20)


def assert_finite_or_refused(parse, *arguments):
    try:
        result = repr(parse(*arguments))
    except ValueError as error:
        result = None
        cause = str(error)
    if result is None:
        assert not re.search("could not convert|invalid literal|Exceeds the limit|\x1b", cause)
    else:
        assert not re.search(r"\b(nan|inf)\b", result)


@seeded(200)
@given(comparisons_in(DEFAULT_RULES))
def test_a_rules_condition(text):
    assert_finite_or_refused(parse_condition, text, BANK.profile)


@seeded(200)
@given(comparisons_in(DEFAULT_NETS))
def test_a_nets_guard(text):
    assert_finite_or_refused(parse_guard, text, BANK)


@seeded(100)
@given(st.data())
def test_a_fuzzy_rule(data):
    old = data.draw(st.sampled_from(re.findall(r'"(if [^"]*)"', uncommented(DEFAULT_FUZZY))))
    changed = json.dumps(FUZZY).replace(json.dumps(old), json.dumps(data.draw(mutants(old))), 1)
    with suppress(InputError):
        assert check_document(json.loads(changed), ChargeKnowledge, "fuzzy.toml").problems() == []


@seeded(300)
@given(mutants(*map(encode, MESSAGES)) | st.text())
def test_a_message(body):
    try:
        message = decode(body)
    except MessageError:
        return
    assert decode(encode(message)) == message
