"""A Dask cluster that listens on loopback alone."""

from contextlib import contextmanager

from tests.support import unavailable


@contextmanager
def loopback_cluster(workers, settings=None):
    """Yields the scheduler's address."""
    try:
        import dask
        from distributed import LocalCluster
    except ImportError:
        unavailable("Dask is not installed")
    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    loopback["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    loopback["worker_dashboard_address"] = "127.0.0.1:0"
    with (
        dask.config.set(settings or {}),
        LocalCluster(n_workers=workers, threads_per_worker=1, **loopback) as cluster,
    ):
        yield cluster.scheduler_address
