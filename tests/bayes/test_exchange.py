import re
from xml.etree import ElementTree

import numpy as np
import pytest

from sunwarden.base.errors import InputError
from sunwarden.bayes.lifespan import NETWORKS, load_network
from sunwarden.ontology.profiles import Chemistry
from tests.bayes.networks import CELLS, written

LEAD, LITHIUM = Chemistry.FLOODED, Chemistry.LIFEPO4
CYCLES_PRIOR = "0.9800000000000000 0.0200000000000000"


def exported(folder, name, chemistry=LEAD):
    load_network(chemistry).export(folder / name)
    return folder / name


def rewritten(path, old, new):
    text, count = re.subn(old, new, path.read_text("utf-8"), flags=re.DOTALL)
    assert count
    path.write_text(text, "utf-8")
    return path


def assert_same(ours, theirs):
    assert ours.definition.bands == theirs.definition.bands
    assert np.allclose(ours.table().answers, theirs.table().answers, rtol=0, atol=1e-12)
    for readings in ((None, None, None, None), (1.95, -0.02, 45, 9), (3.7, 0.3, None, 9)):
        expected = ours.explain(*readings).nodes
        for name, states in theirs.explain(*readings).nodes.items():
            assert dict(states) == pytest.approx(dict(expected[name]), abs=1e-12)


def small_bif(folder):
    """A network as another tool would write it: lifespan depends on the cycles alone."""
    states = load_network(LEAD).evidence_states()
    text = "network mine {\n}\n"
    for name, names in (states | {"lifespan": ("good", "bad")}).items():
        text += f"variable {name} {{\n  type discrete [{len(names)}] {{ {', '.join(names)} }};\n"
        text += '  property "position = (1, 2)" ;\n  property plain ;\n}  // end\n'
    for name, names in states.items():
        uniform = ", ".join([str(1 / len(names))] * len(names))
        text += f"probability ( {name} ) {{\n  table {uniform};\n}} \n"
    text += "probability ( lifespan | cycles ) {\n (past_limit) 0.25, 0.75;\n"
    (folder / "small.bif").write_text(text + " (within_limit) 0.75, 0.25;\n}")
    return folder / "small.bif"


@pytest.mark.parametrize(
    ("chemistry", "name"),
    [(LEAD, "n.xdsl"), (LEAD, "n.bif"), (LEAD, "n.toml"), (LITHIUM, "N.XDSL")],
)
def test_an_export_imports_again_with_equal_posteriors(tmp_path, chemistry, name):
    path = exported(tmp_path, name, chemistry)
    assert_same(load_network(chemistry), load_network(chemistry, path))


def test_a_users_own_bands_survive_the_round_trip(tmp_path):
    source = rewritten(exported(tmp_path, "n.toml"), "up_to = 2000", "up_to = 800")
    load_network(LEAD, source).export(tmp_path / "n.xdsl")
    assert load_network(LEAD, tmp_path / "n.xdsl").explain(2.1, 0, 25, 801).p_good == 0


@pytest.mark.parametrize("name", ["n.xdsl", "n.bif"])
def test_other_evidence_survives_the_round_trip(tmp_path, name):
    ours = load_network(LITHIUM, written(tmp_path, CELLS))
    ours.export(tmp_path / name)
    theirs = load_network(LITHIUM, tmp_path / name)
    assert dict(theirs.definition.bands) == dict(ours.definition.bands)
    for facts in ({}, {"highest_cell_v": 3.7, "charge_allowed": 1}, {"soc": 0.1, "ambient_c": 60}):
        assert theirs.explain_facts(facts).p_good == pytest.approx(ours.explain_facts(facts).p_good)


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        ({"fact": "wear", "bands": "no 0.8 yes"}, None),
        ({"fact": "waer", "bands": "no 0.8 yes"}, "node worn: unknown fact 'waer'; did you mean"),
        ({"fact": "p_good", "bands": "no 0.8 yes"}, "node worn: p_good follows from this network"),
        ({"fact": "wear"}, "node worn: needs the property sunwarden_bands"),
    ],
)
def test_a_node_is_bound_to_a_fact_by_its_properties(tmp_path, properties, message):
    tags = "".join(f'<property id="sunwarden_{k}">{v}</property>' for k, v in properties.items())
    worn = f"""<cpt id="worn"><state id="yes" /><state id="no" />{tags}
        <probabilities>0.1 0.9</probabilities></cpt>"""
    nodes = worn + GENIE_NODES.partition("</deterministic>")[2]
    path = rewritten(exported(tmp_path, "n.xdsl"), '<cpt id="lifespan">.*?</cpt>', nodes)
    if message:
        with pytest.raises(InputError, match=message):
            load_network(LEAD, path)
    else:
        network = load_network(LEAD, path)
        rated = [network.explain_facts({"wear": wear}).p_good for wear in (0.5, None, 0.9)]
        assert rated == pytest.approx([0.7, 0.65, 0.2])


def test_a_file_without_our_properties_takes_the_shipped_bands(tmp_path):
    path = rewritten(exported(tmp_path, "n.xdsl"), "<property.*?</property>", "")
    assert_same(load_network(LEAD), load_network(LEAD, path))
    with pytest.raises(InputError, match="node voltage: must keep the states flat, discharged"):
        load_network(LITHIUM, path)


def test_the_other_familys_network_is_refused(tmp_path):
    with pytest.raises(InputError, match="is for lead-acid banks, but this one is lifepo4"):
        load_network(LITHIUM, exported(tmp_path, "n.xdsl"))


def test_xdsl_lists_parents_first_and_draws_no_node_on_another(tmp_path):
    root = ElementTree.parse(exported(tmp_path, "n.xdsl")).getroot()
    seen = set()
    for node in root.iter("cpt"):
        assert set(node.findtext("parents", "").split()) <= seen
        seen.add(node.get("id"))
    assert len({place.text for place in root.iter("position")}) == len(seen) == 12


def test_a_network_edited_as_genie_would_works(tmp_path):
    path = exported(tmp_path, "n.xdsl")
    rewritten(path, '<cpt id="lifespan">.*?</cpt>', GENIE_NODES)
    rewritten(path, r'(<state id="within_limit" />)(\s*)(<state id="past_limit" />)', r"\3\2\1")
    rewritten(path, CYCLES_PRIOR, "0.1 0.9")
    path.write_text(path.read_text("utf-8"), "utf-16", newline="\r\n")
    network = load_network(LEAD, path)
    assert network.evidence_states()["cycles"] == ("within_limit", "past_limit")
    assert network.explain(2.1, 0, 25, 10).p_good == pytest.approx(0.7)
    assert network.explain(2.1, 0, 25, 2500).p_good == pytest.approx(0.2)
    assert network.explain(2.1, 0, 25, None).nodes["worn"]["yes"] == pytest.approx(0.1)


GENIE_NODES = """
<deterministic id="worn">
    <state id="yes" /><state id="no" /><parents>cycles</parents>
    <resultingstates>yes no</resultingstates>
</deterministic>
<cpt id="lifespan">
    <state id="good" /><state id="bad" /><parents>worn</parents>
    <probabilities>0.2  0.8
        0.7 0.3</probabilities>
</cpt>"""


def test_a_bif_from_another_tool_works(tmp_path):
    network = load_network(LEAD, small_bif(tmp_path))
    assert [network.explain(2.1, 0, 25, n).p_good for n in (9, None, 3000)] == pytest.approx(
        [0.75, 0.5, 0.25]
    )
    with pytest.raises(InputError, match="has no TOML source"):
        network.export(tmp_path / "n.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</smile>", "", "is not valid XDSL: no element found"),
        ("<smile", "<!DOCTYPE smile><smile", "has no DOCTYPE"),
        ("nodes>", "knots>", "no <smile> element with <nodes>"),
        ('<cpt id="self_discharge">.*?</cpt>', '<noisymax id="n" />', "'n' is a <noisymax> node"),
        ('<cpt id="cycles">.*?</cpt>', "", "node cycles: is required"),
        ('<cpt id="cycles">', "<cpt>", "needs an id"),
        ('id="self_discharge"', 'id="density"', "two nodes have the same name"),
        ('<state id="over_50"', '<state id="Over50"', "node temperature: must keep the states"),
        ("<parents>density<", "<parents>densty<", "unknown parent 'densty'"),
        (CYCLES_PRIOR, "0.5 0.4", "node cycles: the probabilities add up to 0.9"),
        (CYCLES_PRIOR, "0.5 0.4 0.1", "node cycles: has 3 probabilities, but needs 2"),
        (CYCLES_PRIOR, "0,5 0,5", "'0,5'"),
        (CYCLES_PRIOR, "", "'cycles' has no probabilities"),
        (CYCLES_PRIOR, "1 0", "no chance at all to .* cycles = past_limit"),
        (r">within_limit [\d.]+", ">within_limit many", "must be a number"),
        ('"sunwarden_version">1', '"sunwarden_version">3', "reads versions 1 and 2 of the format"),
        ('"sunwarden_version">1', '"sunwarden_version">2', "needs the property sunwarden_fact"),
    ],
)
def test_a_bad_xdsl_is_refused_with_its_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"(?s)n\.xdsl: .*{message}"):
        load_network(LEAD, rewritten(exported(tmp_path, "n.xdsl"), old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (r"\(past_limit\)", "(worn)", "names an unknown state"),
        (r"\(past_limit\) 0.25, 0.75;", "", "add up to 0, not 1, where cycles = past_limit"),
        (r"\| cycles", "| age", "'age' has no variable block"),
        (r"\(within_limit\).*", "", "node lifespan: has 0 probabilities"),
        (r"\A.+", "a shopping list", "it has no nodes"),
    ],
)
def test_a_bad_bif_is_refused_with_its_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_network(LEAD, rewritten(small_bif(tmp_path), old, new))


def test_an_oversized_file_is_refused(tmp_path):
    (tmp_path / "n.bif").write_text(" " * (2 * 2**20 + 1))
    with pytest.raises(InputError, match="larger than the limit of 2 MiB"):
        load_network(LEAD, tmp_path / "n.bif")


def test_the_toml_export_keeps_its_comments(tmp_path):
    path = exported(tmp_path, "n.toml", LITHIUM)
    assert path.read_bytes() == (NETWORKS / "lifepo4.toml").read_bytes()
