import re
from dataclasses import fields
from pathlib import Path

import pytest

import sunwarden.logs
from sunwarden.base.errors import InputError
from sunwarden.logs.options import LogOptions
from sunwarden.logs.remarks import Kind

OPTIONS = {"--" + field.name.replace("_", "-").removesuffix("s") for field in fields(LogOptions)}


def test_every_bad_option_is_reported_at_once():
    with pytest.raises(InputError) as caught:
        LogOptions(
            date_order="ddmm",
            current_unit="V",
            timezone="Europe/Madird",
            start="noon",
            encoding="rot13",
        )
    keys = {problem.key for problem in caught.value.problems}
    assert keys == {"--date-order", "--current-unit", "--timezone", "--start", "--encoding"}
    assert "did you mean 'Europe/Madrid'" in str(caught.value)


def test_messages_name_only_options_that_exist():
    code = "".join(p.read_text("utf-8") for p in Path(sunwarden.logs.__file__).parent.glob("*.py"))
    assert set(re.findall(r"--[a-z][a-z-]+", code)) - OPTIONS == {
        "--volts",
        "--capacity",
        "--chemistry",
    }


def test_the_manual_has_every_option_and_kind_of_remark():
    manual = (Path(__file__).parents[2] / "docs" / "logs.md").read_text("utf-8")
    assert [name for name in (*OPTIONS, *Kind) if f"`{name}`" not in manual] == []
