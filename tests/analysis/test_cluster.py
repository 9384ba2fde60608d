from dataclasses import replace

from distributed import Client, LocalCluster

from synth.analysis.montecarlo.sampling import estimate_yield
from tests.analysis.benches import LADDER_MASK
from tests.circuits import butterworth_ladder


def test_a_dask_cluster_gives_the_same_yield():
    def run(**options):
        found = estimate_yield(butterworth_ladder(9), LADDER_MASK, samples=50_000, seed=4, **options)
        return replace(found, seconds=0)

    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, processes=False, **local) as cluster, Client(cluster) as client:
        assert run(executor=client.get_executor()) == run(workers=1)
