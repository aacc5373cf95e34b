import pytest

from sunwarden.logs.reader import read_logs
from sunwarden.ontology.bank import Bank
from sunwarden.protection.loading import load_protection
from sunwarden.supervision.replay import replay
from tests.support import shared_data

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("pattern", "capacity_ah"), [("site1_*.xz", 600), ("site3_*.xz", 800)])
def test_the_shipped_nets_cut_nothing_off_in_years_of_a_working_bank(pattern, capacity_ah):
    bank = Bank.of("flooded", 48, capacity_ah)
    log = read_logs(sorted(shared_data("field-48v").glob(pattern)), bank)
    result = replay(load_protection(bank), None, log.time_s, log.signals)
    assert not [e for e in result.relay_events if e.relay.endswith(("-cutoff", "-isolator"))]
    of_low_charge = ("generation.max-run", "low-soc.low", "protection.signal-lost")
    assert not [alarm for alarm in result.alarms if not alarm.rule.startswith(of_low_charge)]
    assert sum(net.condition == "watching" for net in result.nets) == 13
