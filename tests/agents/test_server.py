import subprocess
import sys

import pytest

from sunwarden.agents.server import Server, server_of
from sunwarden.base.errors import InputError
from sunwarden.ontology.farm import load_farm

ZONES = """
[[zones]]
name = "north"
batteries = [{ id = "bank", chemistry = "agm", volts = 12, capacity_ah = 100 }]
devices = [{ id = "meter", measures = ["voltage_v"] }]
"""
SECRET = "hunter2"


def read(
    folder,
    secrets,
    table='[server]\ndomain = "Farm.example"',
    accounts=("north.operator",),
    encoding="utf-8",
):
    (folder / "farm.toml").write_text(f"version = 1\n{table}\n{ZONES}")
    if secrets is not None:
        (folder / "secrets.toml").write_text(secrets, encoding)
    return server_of(load_farm(folder), accounts)


def test_the_host_defaults_to_the_domain_and_only_wanted_passwords_are_kept(tmp_path):
    server = read(tmp_path, 'version = 1\n"north.operator" = "a"\n"south.operator" = "b"')
    assert server == Server("farm.example", "Farm.example", 5222, None, {"north.operator": "a"})
    assert not server.embedded


def test_files_are_found_beside_the_farm_file(tmp_path):
    (tmp_path / "ca.pem").touch()
    (tmp_path / "mine.toml").write_text('"north.operator" = "a"')
    table = 'server = {domain="f", host="::1", port=5, ca_file="ca.pem", secrets="mine.toml"}'
    server = read(tmp_path, None, table)
    assert server.ca_file == tmp_path / "ca.pem"
    assert str(server) == "the XMPP server at [::1]:5"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text", ['"north.operator" = "ñ"', 'north.operator = "ñ"\r\n', "[north]\noperator = 'ñ'"]
)
def test_every_spelling_of_an_account_is_read(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding=encoding).passwords == {"north.operator": "ñ"}


def test_a_server_does_not_show_its_passwords(tmp_path):
    server = read(tmp_path, f'north.operator = "{SECRET}"')
    assert SECRET not in f"{server} {server!r}"


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("", "farm.toml: server: is required"),
        ('server = {domain="f"}', "farm.toml: server.secrets: there is no file"),
        ('server = {domain="f", ca_file="ca.pem"}', "farm.toml: server.ca_file: there is no file"),
    ],
)
def test_what_is_missing_is_named(tmp_path, table, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, None, table)


def test_all_missing_accounts_are_named_at_once(tmp_path):
    with pytest.raises(InputError) as caught:
        read(tmp_path, 'b = "x"', accounts=["a.one", "b", "b.two"])
    assert [problem.key for problem in caught.value.problems] == ["a.one", "b.two"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f'# first\n"north.operator" = {SECRET}', "line 2: is not valid TOML"),
        (f'"north.operator" = "{SECRET}', "is not valid TOML"),
        (f"[{SECRET}]\n[{SECRET}]\n", "line 2: is not valid TOML"),
        (f'"north.operator" = ["{SECRET}"]', "north.operator: must be a password in quotes"),
        ('"north.operator" = ""', "north.operator: must be a password in quotes"),
        (f'{SECRET} = "north.operator"', "north.operator: has no password"),
        (f'"north.operator" = "{SECRET}"\nnorth.operator = "b"', "north.operator: is given more"),
        (f'version = "{SECRET}"', "version: this Sunwarden reads version 1"),
        ("version = 2", "version: this Sunwarden reads version 1"),
    ],
)
def test_a_bad_secrets_file_is_explained_without_quoting_it(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"secrets.toml: {cause}") as caught:
        read(tmp_path, text)
    assert SECRET not in str(caught.value)
    assert caught.value.__context__ is None or caught.value.__suppress_context__


def test_importing_it_loads_no_xmpp_library():
    code = "import sys, sunwarden.agents.server; print({'spade', 'slixmpp'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
