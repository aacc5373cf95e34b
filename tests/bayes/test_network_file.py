import pytest

from sunwarden.base.errors import InputError
from sunwarden.bayes.lifespan import NETWORKS, load_network
from sunwarden.ontology.facts import FACTS
from sunwarden.ontology.profiles import Chemistry
from tests.bayes.networks import CELLS, on_one_fact, written

SHIPPED = (NETWORKS / "lead-acid.toml").read_text("utf-8")
HIGH_ROW = '["high",     0.4]'
CYCLE_PARENTS = 'parents = ["discharge_depth"]'


def edited(folder, *edits):
    text = SHIPPED
    for old, new in edits:
        assert old in text
        text = text.replace(old, new, 1)
    path = folder / "mine.toml"
    path.write_text(text, "utf-8")
    return load_network(Chemistry.FLOODED, path)


def test_an_edited_limit_takes_effect(tmp_path):
    network = edited(tmp_path, ("up_to = 2000", "up_to = 800"))
    assert network.explain(2.1, 0, 25, 800).p_good > 0.8
    assert network.explain(2.1, 0, 25, 801).p_good == 0


def test_bands_scale_from_the_reference_bank(tmp_path):
    network = edited(tmp_path, ("capacity_ah = 150", "capacity_ah = 15"))
    assert network.explain(None, 0.4, None, None).nodes["current"]["charge"] == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (HIGH_ROW, '["hihg", 0.4]', "rows[2]: unknown discharge_depth state 'hihg'; did you mean"),
        (HIGH_ROW, '["high", 40]', "rows[2]: a probability runs from 0 to 1 (got 40)"),
        (HIGH_ROW, '["high", nan]', "rows[2]: a probability runs from 0 to 1 (got nan)"),
        (HIGH_ROW, '["high", 0.4, 0.5]', "rows[2]: the probabilities add up to 0.9, not 1"),
        (HIGH_ROW, '["high"]', "rows[2]: needs a quoted state for each of the 1 parents"),
        (HIGH_ROW, '["high", "0.4"]', "rows[2]: needs a quoted state"),
        (HIGH_ROW, '["-", 0.4]', "discharge_cycle.rows[3]: never applies"),
        (HIGH_ROW + ",", "", "discharge_cycle.rows: no row fits discharge_depth = high"),
        (CYCLE_PARENTS, 'parents = ["depth"]', "discharge_cycle.parents: unknown node 'depth'"),
        (CYCLE_PARENTS, 'parents = ["lifespan"]', "nodes: the parents form a loop"),
        ("below = 11.8", "below = 10.8", "evidence.voltage: each band must end above"),
        ("below = 11.8,", "", "evidence.voltage[2]: needs either below or up_to"),
        ('"past_limit",  ', '"past_limit", up_to = 9000,', "cycles[2]: the last band has no end"),
        ("prior = 0.98", "prior = 0.5", "evidence.cycles: prior: the probabilities add up"),
        ("prior = 0.002", "prior = 0", "evidence.voltage[1].prior: must be greater"),
        ('state = "night"', 'state = "flat"', "evidence.voltage: 'flat' is there twice"),
        ('"high", "normal"', '"high", "so so"', "the name 'so so' must be a letter"),
        ('"bad", "good"', '"bad", "fine"', "nodes.lifespan: needs a state named 'good'"),
        ("[nodes.lifespan]", "[nodes.life]", "nodes.lifespan: is required"),
        ("[nodes.self_discharge]", "[nodes.voltage]", "nodes: 'voltage' is there twice"),
        ('family = "lead-acid"', 'family = "lifepo4"', "family: the network is for lifepo4 banks"),
        ("version = 1", "version = 2", "upgrade Sunwarden"),
    ],
)
def test_a_mistake_is_named_with_file_key_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError) as caught:
        edited(tmp_path, (old, new))
    assert caught.value.source.endswith("mine.toml")
    assert message in str(caught.value)


def test_all_mistakes_come_at_once(tmp_path):
    edits = [(HIGH_ROW, '["high", 4]'), ("below = 11.8", "below = 1"), ('["-",    0],', "")]
    with pytest.raises(InputError) as caught:
        edited(tmp_path, *edits)
    assert [problem.key for problem in caught.value.problems] == [
        "evidence.voltage",
        "nodes.self_discharge.rows",
        "nodes.discharge_cycle.rows[2]",
    ]


def test_a_table_past_the_limit_is_refused_before_it_is_built(tmp_path):
    parents = ["voltage", "current", "temperature", "density", "charge_level", "discharge_depth"]
    parents += ["overload", "over_discharge", "cycles"]
    node = f"[nodes.big]\nparents = {parents}\nstates = ['a', 'b']\nrows = [{['-'] * 9 + [1]}]\n"
    with pytest.raises(InputError, match="161,280 numbers is over the limit"):
        edited(tmp_path, ("[nodes.lifespan]", node + "[nodes.lifespan]"))


def even_bands(name, count):
    edges = [*(f", below = {edge}" for edge in range(count - 1)), ""]
    bands = (f'{{ state = "s{n}", prior = {1 / count}{edge} }}' for n, edge in enumerate(edges))
    return f"{name} = [{', '.join(bands)}]\n"


@pytest.mark.parametrize(
    ("nodes", "bands", "message"),
    [
        (1, 17, "needs 2 to 16 bands, not 17"),
        (2, 4, "32,400 combinations of evidence are over the limit of 32,000"),
        (6, 2, "needs 1 to 9 evidence nodes, not 10"),
    ],
)
def test_more_evidence_than_the_compiled_table_holds_is_refused(tmp_path, nodes, bands, message):
    names = ("ambient_c", "inverter_c", "load_a", "array_a", "midpoint_v", "short_charges")
    more = "".join(even_bands(name, bands) for name in names[:nodes])
    with pytest.raises(InputError, match=message):
        edited(tmp_path, ("[evidence]\n", "[evidence]\n" + more))


def test_the_order_of_the_papers_evidence_in_the_file_does_not_matter(tmp_path):
    cycles = SHIPPED[SHIPPED.index("cycles = [") : SHIPPED.index("[nodes.density]")]
    network = edited(tmp_path, (cycles, ""), ("[evidence]\n", "[evidence]\n" + cycles))
    assert list(network.evidence_states()) == ["voltage", "current", "temperature", "cycles"]


@pytest.mark.parametrize("fact", FACTS)
def test_any_fact_is_evidence_unless_it_follows_from_the_answer(tmp_path, fact):
    path = written(tmp_path, on_one_fact(fact, 0.5))
    if fact in ("p_good", "remaining_days", "p_end_8_weeks", "p_end_6_months", "p_end_1_year"):
        with pytest.raises(InputError, match=f"{fact} follows from this network's own answer"):
            load_network(Chemistry.FLOODED, path)
    else:
        network = load_network(Chemistry.FLOODED, path)
        rated = [network.explain_facts({fact: value}).p_good for value in (0, None, 1)]
        assert rated == pytest.approx([0.9, 0.73, 0.05])


def test_a_node_with_parents_is_evidence_whatever_the_order_of_its_states(tmp_path):
    network = load_network(Chemistry.LIFEPO4, written(tmp_path, CELLS))
    forbidden = network.explain_facts({"charge_allowed": 0})
    high = 0.1 * 0.8 / (0.1 * 0.8 + 0.9 * 0.05)  # by Bayes' rule
    assert forbidden.nodes["highest_cell_v"]["high"] == pytest.approx(high)
    assert [(weight.node, weight.state) for weight in forbidden.evidence] == [("bms", "forbids")]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "ambient_c = [",
            "ambient = [",
            "ambient: unknown fact 'ambient'; did you mean 'ambient_c'",
        ),
        ("ambient_c = [", "voltage = [", "reference: is required with evidence.voltage"),
        ('"charge_allowed"', '"charge_alowed"', "bms: unknown fact .* mean 'charge_allowed'"),
        ('fact = "charge_allowed"', "", "nodes.bms.fact: is required with bands"),
        ("bands = [", "# [", "nodes.bms.bands: is required with a fact"),
        ('{ state = "allows" }', '{ state = "yes" }', "needs one for each of allows, forbids"),
        ('"forbids", below = 0.5', '"forbids"', r"bms.bands\[1\]: needs either below or up_to"),
        ("below = 0.2,", "below = 20,", "soc runs from 0 to 1; write 0.2, not 20"),
        ('["high", 0.2]', '["high", 0]', "no chance at all to .*highest_cell_v = high.*allows"),
        (
            'states = ["good", "bad"]',
            'states = ["good", "bad"]\nfact = "soh"\n'
            'bands = [{ state = "bad", below = 0.8 }, { state = "good" }]',
            "lifespan is the network's answer",
        ),
    ],
)
def test_a_mistake_in_binding_a_fact_is_named(tmp_path, old, new, message):
    assert old in CELLS
    with pytest.raises(InputError, match=message):
        load_network(Chemistry.LIFEPO4, written(tmp_path, CELLS.replace(old, new, 1)))
