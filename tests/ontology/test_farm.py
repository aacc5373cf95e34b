import random
import re

import pytest

from sunwarden.base.errors import InputError
from sunwarden.ontology.accounts import farm_accounts
from sunwarden.ontology.farm import EXAMPLE_FARM, load_farm
from sunwarden.ontology.profiles import PROFILES
from tests.ontology.editing import complaints, edited

BANK = "zones[1].batteries[1]"
NORTH = 'id = "north-bank"'
SOUTH = 'id = "south-bank"'


def with_profile(name):
    return NORTH, f'{NORTH}\nprofile = "{name}"'


def test_the_example_is_the_papers_farm():
    farm = load_farm(EXAMPLE_FARM)
    banks = [(bank.cells, bank.blocks, bank.capacity_ah) for bank in farm.banks.values()]
    assert banks == [(6, 6, 150)] * 3
    agents = ["thermometer", "regulator", "operator", "coordinator"]
    accounts = [f"{zone}.{agent}" for zone in ("north", "south", "east") for agent in agents]
    assert farm_accounts(farm.file)[:13] == [*accounts, "teleoperator"]


def test_a_profile_is_found_beside_the_farm_file(tmp_path):
    edited(PROFILES / "flooded.toml", tmp_path, "float_v = 2.25", "float_v = 2.23")
    edited(EXAMPLE_FARM, tmp_path, *with_profile("flooded.toml"))
    banks = load_farm(tmp_path).banks.values()
    assert [bank.profile.charging.float_v for bank in banks] == [2.23, 2.25, 2.25]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("capacity_ah = 150", "capacity_ah = -1", f"{BANK}.capacity_ah: must be greater"),
        ("capacity_ah = 150", 'capacity_ah = "150 Ah"', f"{BANK}.capacity_ah: must be a valid"),
        ("blocks = 6", "block = 6", f"{BANK}.block: unknown key 'block'; did you mean 'blocks'?"),
        ("blocks = 6", "blocks = 4", f"{BANK}.blocks: 6 cells do not divide into 4"),
        ("blocks = 6", "blocks = 6\ncells = 12", f"{BANK}.cells: 12 cells do not make 12 V"),
        ("volts = 12", "volts = 13", f"{BANK}.volts: 13 V is no whole number of 2 V"),
        ('= "flooded"', '= "nickel"', f"{BANK}.chemistry: must be 'flooded', 'agm'"),
        (SOUTH, NORTH, "zones: the battery id 'north-bank' is used 2 times"),
        ('name = "north"', 'name = "North Field"', "zones[1].name: use up to 48 lower-case"),
        ('id = "thermometer"', 'id = "operator"', "zones[1]: the agent id 'operator' is used 2"),
        ('"ambient_c"]', '"voltage_v"]', f"{BANK}: 2 devices claim its voltage_v"),
        ("daily_wh = 400", "", "zones[1].loads[1]: needs daily_wh or file"),
        ("peak_w = 400", 'peak_w = 400\nbattery = "x"', "zones[1].arrays[1].battery: unknown"),
        ('redirect = "automatic"', 'redirect = "no"', "teleoperator.actions.redirect: must be"),
        (*with_profile("absent.toml"), f"{BANK}.profile: there is no file"),
        (*with_profile("x" * 5000), f"{BANK}.profile: there is no file"),
        (*with_profile("~no-such-user/x"), f"{BANK}.profile: there is no file"),
        (*with_profile("a\\u0000b"), f"{BANK}.profile: there is no file"),
        (*with_profile(PROFILES / "gel.toml"), f"{BANK}.profile: describes a gel cell"),
    ],
    ids=lambda text: text[-20:],
)
def test_one_mistake_in_a_farm_gets_one_complaint(tmp_path, old, new, expected):
    (complaint,) = complaints(load_farm, edited(EXAMPLE_FARM, tmp_path, old, new))
    assert complaint.startswith(expected)


def test_a_chemistry_may_be_spelt_as_on_its_datasheet(tmp_path):
    farm = load_farm(edited(EXAMPLE_FARM, tmp_path, '= "flooded"', '= "AGM"'))
    assert farm.banks["north-bank"].chemistry == "agm"


def test_every_bad_profile_is_reported_at_once(tmp_path):
    path = edited(EXAMPLE_FARM, tmp_path, *with_profile("a"), SOUTH, f'{SOUTH}\nprofile = "b"')
    keys = [complaint.partition(":")[0] for complaint in complaints(load_farm, path)]
    assert keys == [f"{BANK}.profile", "zones[2].batteries[1].profile"]


def test_an_unknown_zone_is_refused_with_the_likeliest_name():
    (complaint,) = complaints(load_farm(EXAMPLE_FARM).zone, "nort")
    assert complaint == "unknown zone 'nort'; did you mean 'north'?"


def test_a_damaged_farm_is_read_or_refused_and_never_crashes(tmp_path):
    values = ["0", "-1", "1e308", "nan", "true", '""', '"\\u0000"', "[]", "[[]]", "{}", "12:00:00"]
    text = re.sub(r"(?m)^# (?=\[|\w+ = )", "", EXAMPLE_FARM.read_text("utf-8"))
    clean = [line for line in text.splitlines() if line and not line.startswith(("#", "profile"))]
    chance, path, outcomes = random.Random(1), tmp_path / "farm.toml", set()
    for _ in range(400):
        lines, place = clean.copy(), chance.randrange(len(clean))
        line = lines[place]
        changed = f"{line.partition(' = ')[0]} = {chance.choice(values)}"
        cut = line[: chance.randrange(len(line))]
        lines[place] = chance.choice([changed, changed, changed, "", cut, chance.choice(clean)])
        path.write_text("\n".join(lines), "utf-8")
        try:
            outcome = "read" if load_farm(path).banks else "empty"
        except InputError as error:
            outcome = "refused" if str(path) in str(error) else "unnamed"
        outcomes.add(outcome)
    assert outcomes == {"read", "refused"}
