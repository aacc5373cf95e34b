import pytest
from pydantic import Field

from sunwarden.base.files import Document, Section, load_document, read_text
from sunwarden.base.toml import parse_toml
from tests.ontology.editing import complaints

TEXT = 'version = 1\nname = "Cañada at 25 °C"\n'


class Part(Section):
    size_ah: float


class Sample(Document):
    name: str = ""
    parts: tuple[Part, ...] = Field((Part(size_ah=1),), min_length=1)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "f").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(tmp_path / "f") == TEXT


def test_one_stray_byte_does_not_garble_the_rest(tmp_path):
    (tmp_path / "f").write_bytes(TEXT.encode() + b"# 5 \x80")
    assert read_text(tmp_path / "f") == TEXT + "# 5 €"


def test_a_file_may_reach_the_size_limit_but_not_pass_it(tmp_path):
    (tmp_path / "f").write_bytes(b"x" * 2**20)
    assert len(read_text(tmp_path / "f", 2**20)) == 2**20
    (tmp_path / "f").write_bytes(b"x" * (2**20 + 1))
    assert complaints(read_text, tmp_path / "f", 2**20) == ["is larger than the limit of 1 MiB"]


def test_a_missing_file_and_a_folder_are_bad_input(tmp_path):
    assert complaints(read_text, tmp_path / "f") == ["cannot be read: No such file or directory"]
    assert complaints(read_text, tmp_path) == ["cannot be read: Is a directory"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "version: is required"),
        ("version = 2\nnovelty = 1", "not 2; upgrade Sunwarden"),
        ("version = 1\nname = north", "(at line 2, column 8): name = north"),
        ('version = 1\nname = "north', "is not valid TOML"),
        ("a = " + "[" * 5000, "nested too deep"),
        ("a = " + "9" * 5000, "too long (at line 1)"),
        ("version = 1\n[parts]\nsize_ah = 1", "parts: must be a list: use [[double brackets]]"),
        ("version = 1\nparts = []", "parts: has 0 entries, and needs at least 1"),
        ("version = 1\nparts = [1]", "parts[1]: must be a table"),
        ("version = 1\nparts = [{size_ah = nan}]", "parts[1].size_ah: must be a finite number"),
        ("version = 1\nparts = [{size_ah = 1, size = 1}]", "did you mean 'size_ah'?"),
    ],
    ids=lambda text: text[:30],
)
def test_one_mistake_gets_one_complaint(tmp_path, text, expected):
    (tmp_path / "f").write_text(text)
    (complaint,) = complaints(load_document, tmp_path / "f", Sample)
    assert expected in complaint


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("\n" + "a." * 30_000 + "a = 1", "too deep, over the limit of 32 levels (at line 2)"),
        ("[" + "\"a\" . 'b' . " * 15_000 + "a]", "too deep"),
        ("a = {" + "b." * 30_000 + "c = 1}", "too deep"),
        ("version = " + "[" * 100 + "]" * 100, "too deep"),
        ("version = " + ("{" + "a." * 20 + "a = ") * 60 + "1" + "}" * 60, "too deep"),
        ("version = 0x" + "f" * 900, "too long"),
        ("a" * 100_000 + " = 1", "too long"),
        ("a = [" + "1," * 300_000 + "]", "the limit of 200,000"),
        ('a = "' + '\\"' * 100_000, "Unterminated string"),
    ],
    ids=lambda text: text[:20],
)
def test_toml_past_a_limit_is_refused_in_few_words(tmp_path, text, expected):
    (tmp_path / "f").write_text(text)
    (complaint,) = complaints(load_document, tmp_path / "f", Sample)
    assert expected in complaint
    assert len(complaint) < 200


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_the_limits_of_toml_do_not_apply_within_text_or_comments(quote):
    deep = "a." * 50 + "[" * 50 + "9" * 2000
    assert parse_toml(f"a = {quote}#{deep}{quote} # it's {deep}\nb = 1") == {
        "a": f"#{deep}",
        "b": 1,
    }


def test_prose_with_control_codes_loads_without_them(tmp_path):
    class Titled(Document):
        name: str
        payload: str

    text = r"Zo\u00eb\u001b[2J\u0007\u202e\u200f"
    (tmp_path / "f").write_text(f'version = 1\nname = "{text}"\npayload = "on\\r"')
    loaded = load_document(tmp_path / "f", Titled)
    assert (loaded.name, loaded.payload) == ("Zoë\ufffd[2J\ufffd\ufffd\ufffd", "on\r")
