import pytest

from sunwarden.base.errors import InputError
from sunwarden.bayes.lifespan import NETWORKS, load_network
from sunwarden.ontology.profiles import Chemistry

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


def test_more_bands_than_the_compiled_table_holds_are_refused(tmp_path):
    last = '    { state = "past_limit",'
    more = "".join(f'{{ state = "n{n}", up_to = {n}, prior = 1e-6 }},' for n in (2100, 2200, 2300))
    with pytest.raises(InputError, match="needs 2 to 4 bands, not 5"):
        edited(tmp_path, (last, more + last))
