import numpy as np
import pytest

from sunwarden.base.records import new_record
from sunwarden.control.controller import BASES, PAPER_FUZZY, Signals, load_fuzzy
from sunwarden.control.fuzzy import TRAPEZOID, infer, membership

PAPER = load_fuzzy(PAPER_FUZZY)
COMPILED = {base: PAPER.compile(base, Signals._fields) for base in BASES}
USUAL = Signals(25.0, 0.0, 0.0, 0.5, 0.0, 0.8, 12.5)

# Canada-Bago and Fernandez-Prieto (2022), sections 3.2 and 3.3, in the paper's order.
# Each row: temperature, age and previous depth, then the conclusion. "-" is "any".
ABSORPTION_TIME = """
    low new low medium         low new high high        low old low high
    low old high very_high     medium new low low       medium new high medium
    medium old low medium      medium old high high     high new low very_low
    high new high low          high old low low         high old high medium"""
INCREMENT = """
    low new low positive       low new high very_positive     low old - very_positive
    medium new low zero        medium new high positive       medium old low positive
    medium old high very_positive     high new low negative   high new high zero
    high old low zero          high old high positive"""
REGULATION = "low low absorption     low high float     high - float"
DISCHARGE = "over_11 over_40 on     over_11 under_40 off     under_11 - off"
TABLES = {
    "absorption_time": (("temperature", "age", "depth"), ABSORPTION_TIME),
    "increment": (("temperature", "age", "depth"), INCREMENT),
    "regulation": (("soc", "absorbed"), REGULATION),
    "discharge": (("voltage", "reserve"), DISCHARGE),
}

# Where each term alone holds, and the centre of each output term, worked out by hand.
PEAKS = {
    "temperature": ("temperature_c", {"low": 0, "medium": 25, "high": 50}),
    "age": ("age", {"new": 0, "old": 1}),
    "depth": ("previous_depth", {"low": 0, "high": 1}),
    "soc": ("soc", {"low": 0.5, "high": 1}),
    "absorbed": ("absorbed", {"low": 0.5, "high": 1.2}),
    "voltage": ("scaled_v", {"under_11": 10.5, "over_11": 12}),
    "reserve": ("reserve", {"under_40": 0.3, "over_40": 0.5}),
}
CENTRES = {
    **{"very_low": 70 / 3, "low": 30, "medium": 40, "high": 50, "very_high": 170 / 3},
    **{"negative": -0.3, "zero": 0, "positive": 0.3, "very_positive": 0.5},
    **{"float": 0, "absorption": 1, "off": 0, "on": 1},
}


def paper_rules(base):
    variables, table = TABLES[base]
    rows = np.reshape(table.split(), (-1, len(variables) + 1)).tolist()
    return [
        ({v: term for v, term in zip(variables, row, strict=False) if term != "-"}, row[-1])
        for row in rows
    ]


def output(base, **signals):
    return infer(COMPILED[base], USUAL._replace(**{k: float(v) for k, v in signals.items()}))


def degree(corners, x):
    rise, top_from, top_to, fall = corners
    return np.interp(x, [rise - 1e-12, top_from, top_to, fall + 1e-12], [0, 1, 1, 0])


def numerical_centre_of_sums(base, signals):
    rules = PAPER.rules(base)
    result = PAPER.variables[rules[0].output]
    y = np.linspace(*result.span, 6001)
    total = np.zeros_like(y)
    for rule in rules:
        degrees = []
        for name, term in rule.conditions.items():
            variable = PAPER.variables[name]
            x = np.clip(getattr(signals, PAPER.signal(name)), *variable.span)
            degrees.append(degree(variable.terms[term], x))
        total += np.minimum(min(degrees), degree(result.terms[rule.term], y))
    return np.trapezoid(total * y, y) / np.trapezoid(total, y)


@pytest.mark.parametrize(
    ("x", "expected"), [(-1, 0), (0, 0), (0.5, 0.25), (2, 1), (3, 1), (4, 0.75), (7, 0), (8, 0)]
)
def test_membership_follows_the_trapezoid(x, expected):
    outline = new_record(TRAPEZOID, rise=0, top_from=2, top_to=3, fall=7)
    assert membership(outline, float(x)) == expected


def test_a_vertical_edge_belongs_to_its_term():
    outline = new_record(TRAPEZOID, rise=0, top_from=0, top_to=0, fall=25)
    assert (membership(outline, 0.0), membership(outline, -1e-9)) == (1, 0)


def test_the_shipped_base_has_the_papers_29_rules_and_no_others():
    for base in BASES:
        assert [(rule.conditions, rule.term) for rule in PAPER.rules(base)] == paper_rules(base)
    assert sum(len(paper_rules(base)) for base in BASES) == 29


@pytest.mark.parametrize(
    ("base", "conditions", "term"), [(b, *rule) for b in BASES for rule in paper_rules(b)]
)
def test_each_rule_alone_gives_the_centre_of_its_term(base, conditions, term):
    signals = {PEAKS[name][0]: PEAKS[name][1][held] for name, held in conditions.items()}
    assert output(base, **signals) == pytest.approx(CENTRES[term], abs=1e-12)


def test_two_rules_weigh_by_their_clipped_areas():
    # At 5 °C, "medium" (40 min) is cut at 0.8 and "low" (30 min) at 0.2: areas of 9.6 and 3.6.
    assert output("absorption_time", temperature_c=5) == pytest.approx((9.6 * 40 + 3.6 * 30) / 13.2)


def test_a_rule_is_as_strong_as_its_weakest_condition():
    # Strengths 0.75, 0.25, 0.25 and 0.25 give 30, 40, 40 and 50 min areas of 9.375 and 4.375.
    expected = (9.375 * 30 + 4.375 * (40 + 40 + 50)) / 22.5
    assert output("absorption_time", age=0.25, previous_depth=0.25) == pytest.approx(expected)


@pytest.mark.parametrize(("beyond", "end"), [(-30, 0), (80, 50), (np.inf, 50)])
def test_an_input_beyond_its_terms_counts_as_their_end(beyond, end):
    assert output("increment", temperature_c=beyond) == output("increment", temperature_c=end)


@pytest.mark.parametrize("base", BASES)
def test_the_closed_form_equals_a_numerical_centre_of_sums_everywhere(base):
    random = np.random.default_rng(1)
    low, high = (-10, -0.2, 0, 0.8, 0.7, 0.2, 10.7), (60, 1.2, 1, 1, 1.3, 0.6, 11.3)
    for _ in range(100):
        signals = Signals(*random.uniform(low, high).tolist())
        expected = numerical_centre_of_sums(base, signals)
        assert infer(COMPILED[base], signals) == pytest.approx(expected, abs=1e-4)
