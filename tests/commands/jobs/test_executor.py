import os
import time

import pytest
from mpi4py import MPI
from pytest import approx

import rootfem as rf
from rootfem.commands.executor import Executor, Lost
from rootfem.store.checkpoint import StopRequest

CASE = {
    "model": "richards",
    "domain": {"shape": "column", "depth": 50},
    "soil": {"texture": "loam"},
    "initial": {"head": -100},
    "boundary": {"top": {"type": "flux", "inflow": 0.3}},
    "time": {"end": 2},
}


def squares(workers, fatal=None):
    def work(number, stop):  # a local function, which travels by value
        if number == fatal:
            os._exit(1)
        time.sleep(0.01)
        return number**2, os.getpid()

    with Executor(MPI.COMM_SELF, workers) as executor:
        return dict(executor.run(work, range(12), 12, StopRequest()))


def test_a_process_that_dies_loses_only_its_own_member():
    found = squares(2, fatal=5)
    assert isinstance(found.pop(5), Lost)
    assert {k: square for k, (square, _) in found.items()} == {k: k**2 for k in range(12) if k != 5}
    assert os.getpid() not in {process for _, process in found.values()}


def test_a_short_job_stays_in_this_process(monkeypatch):
    monkeypatch.delenv("ROOTFEM_WORKERS")
    assert {process for _, process in squares(None).values()} == {os.getpid()}


def test_a_sweep_is_the_same_on_processes():
    table = rf.sweep(CASE, "out", vary={"boundary.top.inflow": [0.1, 0.2, "x", 0.4]}, plot=False, workers=2)
    assert table["status"].tolist() == ["complete", "complete", "invalid", "complete"]
    assert table["storage_change"][[0, 1, 3]] == approx([0.2, 0.4, 0.8])


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_solves_an_ensemble_and_outlives_a_worker():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.LocalCluster(**options, scheduler_kwargs={"allowed_failures": 0}) as cluster:
        case = CASE | {"uncertain": {"boundary.top.inflow": {"min": 0.2, "max": 0.4}}}
        found = rf.ensemble(case, "out", runs=16, report=False, workers=cluster.scheduler_address).summary
        assert found["ensemble"]["storage_change"]["mean"] == approx(0.6, rel=0.01)
        with distributed.Client(cluster) as client:
            found = squares(client, fatal=5)
    assert [k for k, one in found.items() if isinstance(one, Lost)] == [5] and len(found) == 12


@pytest.mark.parametrize("workers", [0, "many", 2.5])
def test_odd_workers_are_refused(workers):
    with pytest.raises(rf.InputError, match="workers: must be from 1"):
        rf.sweep(CASE, "out", vary={"soil.Ks": [1]}, workers=workers)
