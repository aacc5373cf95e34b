import pytest

from sunwarden.fleet.workers import DIED, Failure, run_locally, run_on_cluster
from tests.fleet.clusters import loopback_cluster

JOBS = ["1 + 1", "1 / 0", "__import__('os')._exit(1)", "2 + 2", "3 + 3"]


def test_a_failed_job_and_a_dead_process_cost_no_other():
    assert dict(run_locally(eval, JOBS, workers=2)) == dict(
        zip(JOBS, [2, Failure("ZeroDivisionError: division by zero"), DIED, 4, 6], strict=True)
    )


def test_an_interruption_is_no_failure():
    def interrupted(job):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(run_locally(interrupted, [1], workers=1))


def test_a_single_isolated_worker_may_die_too():
    assert list(run_locally(eval, JOBS[2:4], workers=1, isolated=True)) == [
        (JOBS[2], DIED),
        (JOBS[3], 4),
    ]


@pytest.mark.slow
def test_on_a_cluster_a_dead_worker_costs_only_the_job_that_killed_it():
    with loopback_cluster(1, {"distributed.scheduler.allowed-failures": 0}) as address:
        outcomes = dict(run_on_cluster(eval, JOBS, address))
    assert [outcomes[job] for job in JOBS[2:]] == [DIED, 4, 6]
    assert outcomes[JOBS[0]] == 2
