import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunwarden.rules.arbitration import arbitrate


@pytest.mark.parametrize(
    ("views", "disconnecting"),
    [
        ([False], set()),
        ([True], {"safest", "majority", "first"}),
        ([False, True], {"safest", "majority"}),
        ([False, False, True], {"safest"}),
        ([True, False, False], {"safest", "first"}),
    ],
)
def test_each_policy_weighs_the_coordinators_in_its_own_way(views, disconnecting):
    assert {p for p in ("safest", "majority", "first") if arbitrate(p, views)} == disconnecting


POLICIES = st.sampled_from(["safest", "majority", "first"])
VIEWS = st.lists(st.booleans(), min_size=1, max_size=9)


@settings(derandomize=True)
@given(POLICIES, VIEWS, st.integers(0, 8))
def test_no_policy_overrules_all_or_is_put_off_by_one_more_voice(policy, views, place):
    verdict = arbitrate(policy, views)
    assert verdict in views
    assert verdict <= arbitrate("safest", views)
    views[place % len(views)] = True
    assert verdict <= arbitrate(policy, views)
