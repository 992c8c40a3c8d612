import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import hovm
from hovm.cli import main
from hovm.execution import _scheduler
from hovm.storage import _store

STUDY = {"eta": [1, 2, 3], "n": 200, "t_eq": 1000, "t_sample": 1000, "realizations": 8}


def test_process_pool(assert_same_tables):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_same_tables(hovm.hysteresis(executor=pool, **STUDY), hovm.hysteresis(**STUDY))


def test_tasks_in_flight_are_bounded_and_take_one_core_each():
    class Watching(ThreadPoolExecutor):
        def submit(self, function, task, *arguments):
            futures.append(super().submit(function, task, *arguments))
            seen.append((sum(not future.done() for future in futures), task["cores"]))
            return futures[-1]

    futures, seen = [], []
    with Watching(1) as pool:
        hovm.sweep(executor=pool, **STUDY)
    assert len(seen) > 4
    assert max(seen) == (2, 1)


@pytest.fixture
def client():
    """A real scheduler, and two worker processes, all on loopback."""
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **loopback) as cluster, Client(cluster) as client:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
        command += ["--dashboard-address=127.0.0.1:0"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            yield client
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_dask_with_a_worker_killed_mid_study(client, tmp_path, monkeypatch, assert_same_tables):
    local = hovm.sweep(**STUDY)
    victims, add = [*client.run(os.getpid).values()][:1], _store.Store.add

    def add_and_kill(self, rows):
        add(self, rows)
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)

    monkeypatch.setattr(_store.Store, "add", add_and_kill)
    monkeypatch.setattr(_scheduler, "TASK_SECONDS", 0.002)  # paused runs travel too
    flags = "--eta 1 2 3 --n 200 --t-eq 1000 --t-sample 1000 --realizations 8 --scheduler"
    assert main(["sweep", "--out", str(tmp_path), *flags.split(), client.scheduler.address]) == 0
    assert len(client.nthreads()) == 1
    assert_same_tables(hovm.load(tmp_path), local)


def test_a_worker_on_another_version_is_refused(client):
    client.run(exec, "import hovm.execution._worker as w; w.__version__ = '0.0.1'", {})
    with pytest.raises(ValueError, match=r"a worker has hovm 0\.0\.1"):
        hovm.sweep(executor=client, **STUDY)
