"""Cores and memory, as clusters limit them."""

import os
import subprocess
import sys

import pytest

from hovm import _machine

PINNED = """
import os, hovm
before = os.sched_getaffinity(0)
hovm.Simulation(n=3000, threads=2).advance(2)
assert os.sched_getaffinity(0) == before and {name!r} in os.environ
"""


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
    ],
)  # fmt: skip
def test_limits_of_nested_cgroups(tmp_path, monkeypatch, membership, files):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(_machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(_machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert (_machine.usable_cores(), _machine.available_memory()) == (3, 5000)
