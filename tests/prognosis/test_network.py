import numpy as np
import pytest
from pgmpy.factors.discrete import TabularCPD
from pgmpy.inference import VariableElimination

from sunwarden.base.errors import InputError
from sunwarden.prognosis.network import (
    BANDS,
    DOUBT_VALUES,
    DOUBTS,
    OUTLOOK_DAYS,
    SHAPES,
    SHIPPED,
    SIGNS,
    engine_of,
    load_prognosis,
)
from sunwarden.prognosis.posterior import compile_tables, posteriors
from tests.prognosis.bench import shipped, summaries


def random_tables(random):
    return {name: random.dirichlet(np.ones(s[-1]), s[:-1]) for name, s in SHAPES.items()}


def test_the_compiled_answer_is_pgmpys():
    random = np.random.default_rng(0)
    tables = random_tables(random)
    compiled, inference = compile_tables(tables), engine_of(tables)
    for days in OUTLOOK_DAYS:
        for doubt, value in zip(DOUBTS, DOUBT_VALUES, strict=False):
            states = {name: random.integers(3) for name in SIGNS if random.random() < 0.8}
            row = summaries(
                outlook_days=days, doubt=value, **{n: SIGNS[n][s] for n, s in states.items()}
            )
            evidence = {name: BANDS[state] for name, state in states.items()}
            evidence |= {"outlook": f"days_{days:g}", "doubt": doubt}
            expected = inference.joint(["margin"], evidence)
            assert posteriors(compiled, row)[0]["margin"] == pytest.approx(expected, abs=1e-12)


def test_a_sign_between_two_states_is_pgmpys_virtual_evidence():
    tables = random_tables(np.random.default_rng(1))
    soft = TabularCPD("capacity", 3, [[0.75], [0.25], [0]], state_names={"capacity": list(BANDS)})
    expected = VariableElimination(engine_of(tables).model).query(
        ["margin"], {"outlook": "days_90", "doubt": "fair"}, [soft], show_progress=False
    )
    found = posteriors(
        compile_tables(tables), summaries(outlook_days=90, doubt=0.32, capacity=0.825)
    )
    assert found[0]["margin"] == pytest.approx(expected.values)


def test_days_and_probabilities_agree_and_move_smoothly():
    found = posteriors(shipped(), summaries(outlook_days=np.arange(11_000.0), doubt=0.3))
    assert (found.p10 <= found.p50).all()
    assert (found.p50 < found.p90).all()
    assert (found.within_8_weeks <= found.within_6_months).all()
    assert ((found.p50 <= 365) == (found.within_1_year >= 0.5)).all()
    assert 0 < np.diff(found.p50).min() <= np.diff(found.p50).max() < 2


def test_the_shipped_file_is_as_it_would_be_written():
    assert load_prognosis().as_toml() == SHIPPED.read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("p_good = [", "p_god = [", "did you mean 'p_good'"),
        ("p_good = [", "p_good = [[0.2, 0.3, 0.5],", "tables.p_good: needs 18 rows, not 19"),
        ("capacity = [\n  [", "capacity = [\n  [0.1, ", r"capacity\[1\]: needs 3 probabilities"),
        ("capacity = [\n  [", "capacity = [\n  [0.5, 0.5, 0.5], # ", "add up to 1.5"),
        ("capacity = [\n  [", "capacity = [\n  [0.5, 0.5, 0], # ", "must rule nothing out"),
        ("version = 1", "version = 2", "upgrade Sunwarden"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, old, new, cause):
    path = tmp_path / "mine.toml"
    path.write_text(SHIPPED.read_text("utf-8").replace(old, new))
    with pytest.raises(InputError, match=cause):
        load_prognosis(path)
