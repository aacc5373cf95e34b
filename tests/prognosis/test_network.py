import numpy as np
import pytest
from pgmpy.factors.discrete import TabularCPD
from pgmpy.inference import VariableElimination

from sunwarden.base.errors import InputError
from sunwarden.prognosis.network import (
    DOUBT_VALUES,
    DOUBTS,
    MARGIN_EDGES,
    OUTLOOK_DAYS,
    SHAPES,
    SHIPPED,
    engine_of,
    load_prognosis,
)
from sunwarden.prognosis.posterior import compile_tables, posteriors
from tests.prognosis.bench import shipped, summaries


def random_tables(random):
    return {name: random.dirichlet(np.ones(s[-1]), s[:-1]) for name, s in SHAPES.items()}


def test_the_compiled_answer_is_pgmpys():
    tables = random_tables(np.random.default_rng(0))
    compiled, inference = compile_tables(tables), engine_of(tables)
    for days in OUTLOOK_DAYS:
        for doubt, value in zip(DOUBTS, (*DOUBT_VALUES, np.nan), strict=True):
            expected = inference.joint(["margin"], {"outlook": f"days_{days:g}", "doubt": doubt})
            found = posteriors(compiled, summaries(outlook_days=days, doubt=value))
            assert found[0]["margin"] == pytest.approx(expected, abs=1e-12)


def test_the_chance_of_the_end_is_pgmpys_with_spent_as_virtual_evidence():
    tables = random_tables(np.random.default_rng(1))
    soft = TabularCPD("spent", 2, [[0.7], [0.3]], state_names={"spent": ["no", "yes"]})
    life = VariableElimination(engine_of(tables).model).query(
        ["life"], {"outlook": "days_30", "doubt": "fair"}, [soft], show_progress=False
    )
    row = summaries(outlook_days=30, doubt=DOUBT_VALUES[1], spent=0.3)
    found, below = posteriors(compile_tables(tables), row)[0], np.cumsum(life.values)
    assert found.within_1_year == pytest.approx(np.interp(np.log(393 / 58), MARGIN_EDGES, below))
    assert found.p90 == pytest.approx(58 * np.exp(np.interp(0.9, below, MARGIN_EDGES)) - 28)
    assert found.p10 == 0


def test_days_and_probabilities_agree_and_move_smoothly():
    found = posteriors(shipped(), summaries(outlook_days=np.arange(11_000.0), doubt=0.5, spent=0.2))
    assert (found.p10 <= found.p50).all()
    assert (found.p50 < found.p90).all()
    assert (found.within_8_weeks <= found.within_6_months).all()
    assert ((found.p50 <= 365) == (found.within_1_year >= 0.5)).all()
    assert 0 <= np.diff(found.p50).min() <= np.diff(found.p50).max() < 2


def test_the_shipped_file_is_as_it_would_be_written():
    assert load_prognosis().as_toml() == SHIPPED.read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("margin = [", "margn = [", "did you mean 'margin'"),
        ("margin = [", "margin = [[0.2, 0.3, 0.5],", "tables.margin: needs 24 rows, not 25"),
        ("margin = [\n  [", "margin = [\n  [0.1, ", r"margin\[1\]: needs 24 probabilities"),
        ("margin = [\n  [", f"margin = [\n  {[0.5] * 24}, # ", "add up to 12"),
        ("margin = [\n  [", f"margin = [\n  {[1] + [0] * 23}, # ", "must rule nothing out"),
        ("version = 1", "version = 2", "upgrade Sunwarden"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, old, new, cause):
    path = tmp_path / "mine.toml"
    path.write_text(SHIPPED.read_text("utf-8").replace(old, new))
    with pytest.raises(InputError, match=cause):
        load_prognosis(path)
