"""The manual's recipes on a real SLURM, and a disk that really fills: `tox -e slurm`."""

import re
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import hovm

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/clusters.md").read_text()


def printed(language, containing):
    blocks = re.findall(rf"^```{language}\n(.*?)^```", MANUAL, re.DOTALL | re.MULTILINE)
    return next(block for block in blocks if containing in block)


def shell(*words):
    return subprocess.check_output(words, text=True).strip()


def wait_for(condition, seconds=900):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return found


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_job_array_with_a_task_cancelled_and_resubmitted(assert_same_tables):
    script, study = printed("bash", "#SBATCH"), (ROOT / "examples/study.toml").read_text()
    assert script == (ROOT / "examples/job_array.sh").read_text()
    Path("job_array.sh").write_text(script)
    Path("study.toml").write_text(study)
    job = shell("sbatch", "--parsable", "job_array.sh")
    wait_for(lambda: len(list(Path().glob("results-array/runs/part*"))) == 4)
    shell("scancel", f"{job}_2")
    wait_for(lambda: not shell("squeue", "-h"))
    assert "Shards behind, of 4: 2" in shell(
        sys.executable, "-m", "hovm", "status", "results-array"
    )
    shell("sbatch", "--wait", "--array=2", "job_array.sh")
    local = hovm.sweep(**tomllib.loads(study) | {"out": None})
    assert_same_tables(hovm.load("results-array"), local)
    assert len(pd.read_parquet("results-array/runs")) == len(local.runs)
    assert Path("results-array/transition.png").exists()


def test_a_one_core_job_uses_one_core():
    info = shell("srun", "--cpus-per-task=1", sys.executable, "-m", "hovm", "info")
    assert "threads: 1" in info


def test_dask_jobqueue_with_every_job_cancelled_midway(assert_same_tables):
    recipe = printed("py", "SLURMCluster")
    Path("recipe.py").write_text(recipe)
    with subprocess.Popen([sys.executable, "recipe.py"]) as study:
        try:
            wait_for(lambda: list(Path().glob("results-dask/runs/part*")))
            assert not hovm.load("results-dask").complete
            shell("scancel", *shell("squeue", "-h", "-o", "%i").split())
            assert study.wait(900) == 0
        finally:
            study.kill()
    result = hovm.load("results-dask")
    keywords = {name: result.summary[name].unique() for name in ("n", "eta", "precision")}
    assert_same_tables(
        result, hovm.sweep(realizations=result.summary["realizations"][0], **keywords)
    )


def test_a_full_disk(assert_same_tables):
    keywords = {"eta": 2, "n": 100, "t_eq": 50_000, "t_sample": 4000, "realizations": 100}
    flags = [f"--{name}={value}" for name, value in keywords.items()]
    command = [
        sys.executable,
        "-m",
        "hovm",
        "sweep",
        *flags,
        "--keep-series",
        "--threads=1",
        "--quiet",
        "--out=disk/results",
    ]
    Path("disk").mkdir()
    shell("mount", "-t", "tmpfs", "-o", "size=3m", "none", "disk")
    try:
        full = subprocess.run(command, capture_output=True, text=True)
        assert (full.returncode, full.stderr.count("\n")) == (1, 1)
        assert "No space left" in full.stderr
        assert 0 < hovm.load("disk/results").finished_runs < 100
        shell("mount", "-o", "remount,size=64m", "disk")
        shell(*command)
        assert_same_tables(hovm.load("disk/results"), hovm.sweep(keep_series=True, **keywords))
    finally:
        shell("umount", "disk")
