import pytest

from sunwarden.base.errors import InputError
from sunwarden.bayes.lifespan import load_network
from sunwarden.ontology.profiles import Chemistry, default_profile
from sunwarden.rules.additions import WARN_RULE, with_additions
from sunwarden.rules.rule_file import load_rules

RULE = 'version = 1\n[rules.{}]\nwhen = "temperature_c > 30"\nalarm = "mine"\nmessage = "Warm."\n'


def added(tmp_path, text, warn_at_soc=None, chemistry=Chemistry.AGM):
    (tmp_path / "mine.toml").write_text(text)
    evidence = load_network(chemistry, None).evidence_states()
    profile = default_profile(chemistry)
    return with_additions(
        load_rules(), tmp_path / "mine.toml", warn_at_soc, profile, evidence
    ).rules


@pytest.mark.parametrize("chemistry", [Chemistry.FLOODED, Chemistry.LIFEPO4])
def test_the_shipped_rules_leave_room_for_a_few_more(tmp_path, chemistry):
    more = "version = 1\n" + "".join(RULE.format(f"mine-{n}")[12:] for n in range(10))
    rules = added(tmp_path, more, 0.3, chemistry)
    assert rules.items() >= load_rules().rules.items()
    assert len(rules) == len(load_rules().rules) + 11
    assert rules[WARN_RULE].when == ("soc <= 0.3000",)
    assert rules[WARN_RULE].clear_when == ("soc >= 0.3500",)


def test_a_rule_replaces_the_shipped_one_of_its_name(tmp_path):
    rules = added(tmp_path, RULE.format("warm"))
    assert rules.keys() == load_rules().rules.keys()
    assert rules["warm"].alarm == "mine"


def test_a_bad_rule_is_blamed_on_its_own_file(tmp_path):
    with pytest.raises(InputError, match=r"mine\.toml: rules\.odd\.set_evidence\.colour"):
        added(tmp_path, RULE.format("odd") + 'set_evidence = { colour = "red" }')
