import re
from xml.etree import ElementTree

import pytest
import typer
from typer.testing import CliRunner

from sunwarden.base.errors import InputError
from sunwarden.cli.nets import nets
from sunwarden.protection.diagrams import PNML
from sunwarden.protection.loading import load_protection
from tests.protection.rig import GEL, PAPER, ROOT, net_file


def run(*arguments):
    app = typer.Typer()
    app.command()(nets)
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def weighted(tmp_path):
    moves = ("a a", "b", "when = 'soc < 0.5'"), ("b", "a a", "when = 'soc > 0.6'")
    return net_file(tmp_path, *moves, start="['a', 'a']")


def test_pnml_holds_the_marking_and_the_weighted_arcs(weighted):
    page = ElementTree.fromstring(run(weighted, "--format", "pnml")).find("net/page", {"": PNML})

    def text(element, tag):
        return element.findtext(f"{tag}/text", namespaces={"": PNML})

    names = {node.get("id"): (text(node, "name") or "").split(",")[0] for node in page}
    arcs = {
        (names[arc.get("source")], names[arc.get("target")], text(arc, "inscription"))
        for arc in page.findall("arc", {"": PNML})
    }
    assert arcs == {("a", "t1", "2"), ("t1", "b", "1"), ("b", "t2", "1"), ("t2", "a", "2")}
    assert [text(p, "initialMarking") for p in page.findall("place", {"": PNML})] == ["2", None]


def test_guards_are_no_markup_in_a_diagram(weighted):
    assert 'n0t0["t1<br>soc #lt; 0.5"]' in run(weighted)
    assert "n0p0 -> n0t0 [label=2]" in run(weighted, "--format", "dot")


def test_svg_draws_each_place_bar_and_arc_with_its_words(weighted):
    picture = ElementTree.fromstring(run(weighted, "--format", "svg"))
    assert [len(picture.findall(f"{{*}}{tag}")) for tag in ("circle", "line")] == [2, 4]
    words = [text.text for text in picture.findall("{*}text")]
    assert {"a", "b", "t1", "soc < 0.5"} <= set(words)
    assert words.count("2") == 3  # the tokens, and two arcs' weights


def test_the_shipped_file_can_be_copied_but_replaces_nothing_unasked(tmp_path):
    out = tmp_path / "mine.toml"
    run("--format", "toml", "--out", out)
    assert load_protection(GEL, out) == load_protection(GEL)
    with pytest.raises(InputError, match="--force"):
        run("--out", out)
    with pytest.raises(InputError, match="one of the inputs"):
        run(out, "--out", out, "--force")


def test_an_unknown_net_is_refused():
    with pytest.raises(InputError, match="did you mean 'battery-isolation'"):
        run(PAPER, "--net", "battery-isolator")


def test_each_diagram_in_the_manual_is_what_its_command_prints(monkeypatch):
    monkeypatch.chdir(ROOT)
    manual = (ROOT / "docs" / "protection.md").read_text("utf-8")
    shown = re.findall(r"`sunwarden nets ([^`]*)`\n\n```mermaid\n(.*?)```", manual, re.DOTALL)
    assert len(shown) == manual.count("```mermaid") > 0
    for arguments, diagram in shown:
        assert diagram == run(*arguments.split())
