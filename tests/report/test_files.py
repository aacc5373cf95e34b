import pytest

from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.report.files import check_writable, writing


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log.csv").write_text("precious")
    return tmp_path / "log.csv"


def test_a_check_neither_makes_nor_changes_anything(tmp_path, log):
    check_writable("--out", tmp_path / "new" / "deeper" / "report.html", [log])
    check_writable("--out", log)
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(log, "precious")]


@pytest.mark.parametrize("name", ["log.csv", "soft.csv", "hard.csv", "new/../log.csv"])
def test_an_input_is_refused_under_any_of_its_names(tmp_path, log, name):
    (tmp_path / "soft.csv").symlink_to(log)
    (tmp_path / "hard.csv").hardlink_to(log)
    with pytest.raises(InputError, match=r"--series: .*is one of the inputs"):
        check_writable("--series", tmp_path / name, [tmp_path / "absent.csv", log])


@pytest.mark.parametrize(
    ("name", "cause"),
    [(".", "is a folder"), ("log.csv/report.html", "is a file, not a"), ("x" * 300, "too long")],
)
def test_a_place_that_cannot_be_written_is_refused_with_its_cause(tmp_path, log, name, cause):
    with pytest.raises(InputError, match=cause):
        check_writable("--out", tmp_path / name)


def test_a_failure_while_writing_is_one_message(log):
    with pytest.raises(SunwardenError, match="could not be written"), writing(log / "report.html"):
        pass
