import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import dask
import pytest
from distributed import Client, LocalCluster

import hovm
from hovm.cli import main
from hovm.execution import _scheduler, _workers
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

    futures = []
    seen = []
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
    victims = [*client.run(os.getpid).values()][:1]
    add = _store.Store.add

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


def test_an_executor_that_hides_its_size_is_not_held_to_our_cores():
    class Wide(Executor):
        def submit(self, *call):
            return pool.submit(lambda: all_there.wait(60) * 0 or call[0](*call[1:]))

    all_there = threading.Barrier(24)
    with ThreadPoolExecutor(24) as pool:
        assert hovm.sweep(executor=Wide(), **STUDY | {"n": 10}).finished_runs == 24


LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


def test_an_adaptive_cluster_grows_on_short_tasks(monkeypatch):
    monkeypatch.setattr(_scheduler, "_TASK_WORK", 1)
    with (
        LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):
        adaptive = cluster.adapt(minimum=1, maximum=3, interval="100ms", target_duration="1s")
        hovm.sweep(executor=client, **STUDY | {"realizations": 60})
        assert max((action.get("n", 0) for _, action in adaptive.log), default=0) > 1


@pytest.mark.parametrize("deaths", [1, 99])
def test_a_task_that_kills_its_workers_is_tried_again_and_then_reported(tmp_path, deaths):
    def fatal(frame):
        dead = list(tmp_path.iterdir())
        if len(dead) < deaths:
            (tmp_path / str(len(dead))).touch()
            os._exit(1)
        return 1

    keywords = {"eta": 1, "n": 10, "t_eq": 0, "t_sample": 50, "realizations": 1}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):
        if deaths == 1:
            assert hovm.sweep(executor=client, observables=[fatal], **keywords).finished_runs == 1
        else:
            with pytest.raises(ConnectionError, match=r"workers died.*resumes"):
                hovm.sweep(executor=client, observables=[fatal], **keywords)


@pytest.mark.filterwarnings("error:the Dask scheduler has no workers")
def test_waiting_for_workers_is_not_silent(monkeypatch):
    monkeypatch.setattr(_workers, "_PATIENCE_SECONDS", 0.5)
    with (
        LocalCluster(n_workers=0, **LOOPBACK) as cluster,
        Client(cluster) as client,
        pytest.raises(UserWarning, match="no workers"),
    ):
        hovm.sweep(executor=client, **STUDY)


SCHEDULER = f"""
import time, distributed
cluster = distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **{LOOPBACK})
print(cluster.scheduler_address, flush=True)
time.sleep(600)
"""


def test_a_lost_scheduler_is_one_line_and_the_study_resumes(
    tmp_path, monkeypatch, capfd, assert_same_tables
):
    add = _store.Store.add
    command = [sys.executable, "-c", SCHEDULER]
    flags = (
        f"sweep --eta 1 2 3 --n 200 --t-eq 1000 --t-sample 1000 --realizations 8 --out {tmp_path}"
    )
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as scheduler:
        try:
            monkeypatch.setattr("hovm.cli._studies._CONNECT_SECONDS", 3)
            monkeypatch.setattr(_store.Store, "add", lambda *a: scheduler.kill() or add(*a))
            address = scheduler.stdout.readline().strip()
            assert main([*flags.split(), "--quiet", "--scheduler", address]) == 1
        finally:
            scheduler.kill()
    assert capfd.readouterr().err.splitlines() == [
        "hovm: error: the Dask scheduler was lost. "
        "The same call or command resumes the study in its folder"
    ]
    assert hovm.load(tmp_path).finished_runs > 0
    assert_same_tables(hovm.sweep(out=tmp_path, **STUDY), hovm.sweep(**STUDY))
