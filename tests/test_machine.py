"""Cores and memory, as clusters limit them."""

import os
import subprocess
import sys

import pytest

from hovm._support import _machine

PINNED = """
import os, hovm
before = os.sched_getaffinity(0)
hovm.Simulation(n=3000, threads=2).advance(2)
assert os.sched_getaffinity(0) == before and {name!r} in os.environ
"""


@pytest.fixture
def large_node(tmp_path, monkeypatch):
    monkeypatch.setattr(_machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name in _machine._CORE_COUNTS:
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    "name", ["SLURM_CPUS_PER_TASK", "NSLOTS", "LSB_DJOB_NUMPROC", "OMP_THREAD_LIMIT"]
)
def test_a_batch_job_gets_the_cores_that_it_was_granted(large_node, monkeypatch, name):
    assert _machine.usable_cores() == 64
    monkeypatch.setenv(name, "3")
    assert _machine.usable_cores() == 3


DASK = """
import os, sys, distributed
os.sched_getaffinity = lambda _: range(64)
with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None):
    from hovm._support import _machine
assert os.environ["OMP_NUM_THREADS"] == "1"
_machine._CGROUPS /= "none"
print(_machine.usable_cores())
"""


@pytest.mark.parametrize(("variables", "cores"), [({}, 64), ({"OMP_NUM_THREADS": "1"}, 1)])
def test_a_local_dask_cluster_does_not_cost_later_studies_their_cores(large_node, variables, cores):
    command = [sys.executable, "-c", DASK]
    assert int(subprocess.check_output(command, env=os.environ | variables)) == cores


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="Linux only")
@pytest.mark.parametrize(("name", "value"), [("OMP_PROC_BIND", "true"), ("OMP_PLACES", "cores")])
def test_openmp_pins_no_thread(name, value):
    command = [sys.executable, "-c", PINNED.format(name=name)]
    assert subprocess.run(command, env=os.environ | {name: value}).returncode == 0


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/slurm/job/task",
         {"slurm/job/cpu.max": "250000 100000", "slurm/job/task/cpu.max": "max 100000",
          "slurm/memory.max": "9000", "slurm/job/task/memory.max": "5000"}),
        ("5:memory:/job\n4:cpu,cpuacct:/job/task\n3:pids:/other\n0::/",
         {"cpu,cpuacct/job/cpu.cfs_quota_us": "250000",
          "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
          "cpu,cpuacct/cpu.cfs_quota_us": "-1", "cpu,cpuacct/cpu.cfs_period_us": "100000",
          "memory/job/memory.limit_in_bytes": "5000", "memory/other/memory.limit_in_bytes": "1"}),
        ("4:cpuacct,cpu:/job\n5:memory:/job",
         {"cpu,cpuacct/job/cpu.cfs_quota_us": "250000",
          "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
          "memory/job/memory.limit_in_bytes": "9000", "memory/job/memory.usage_in_bytes": "7000",
          "memory/job/memory.stat": "inactive_file 1\ntotal_inactive_file 3000"}),
        ("0::/job",
         {"job/cpu.max": "300000 100000", "job/memory.max": "20000", "job/memory.high": "9000",
          "job/memory.current": "7000",
          "job/memory.stat": "anon 4000\ninactive_file 2000\nactive_file 1000"}),
    ],
)  # fmt: skip
def test_limits_of_nested_cgroups(tmp_path, monkeypatch, large_node, membership, files):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(_machine, "_MEMBERSHIP", tmp_path / "membership")
    assert (_machine.usable_cores(), _machine.available_memory()) == (3, 5000)


WITHOUT_EXTRAS = """
import sys
sys.modules.update(dict.fromkeys(["numba", "llvmlite", "gsd", "distributed", "imageio_ffmpeg"]))
import hovm
for name in hovm.__all__:
    getattr(hovm, name)
hovm.Simulation(n=20).advance(1)
"""


def test_every_public_name_loads_without_the_extras():
    subprocess.run([sys.executable, "-c", WITHOUT_EXTRAS], check=True)
