"""Time and memory of reading every frame of a clean CSV, beside pandas.read_csv."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

# Each runs in a process of its own, whose peak memory includes the interpreter and the imports.
MEASURE = """
import re, sys, time, pandas, hovm.exchange
path, began = sys.argv[1], time.perf_counter()
{}
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.perf_counter() - began, 1024 * int(peak))
"""
READERS = {
    "pandas": "pandas.read_csv(path)",
    "hovm": "for frame in hovm.read_trajectory(path, box=100): pass",
}


def write(path: Path, rows: int, n: int, by_track: bool) -> None:
    rng, shape = np.random.default_rng(0), (rows // n, n)
    theta = np.cumsum(rng.normal(0, 0.2, shape), axis=0) + rng.uniform(0, 6, n)
    x, y = (
        (rng.uniform(0, 100, n) + np.cumsum(0.1 * f(theta), axis=0)) % 100 for f in (np.cos, np.sin)
    )
    step, ids = np.indices(shape)
    columns = {"step": step, "id": ids, "x": x, "y": y, "theta": theta % (2 * np.pi)}
    table = pd.DataFrame({k: (v.T if by_track else v).ravel() for k, v in columns.items()})
    pa.csv.write_csv(pa.Table.from_pandas(table.round(4)), path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    print("| particles | rows ordered by | file | pandas | hovm | time / pandas' | memory / file |")
    print("| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for n, by_track in ((1000, False), (1000, True), (100_000, False), (100, False)):
            write(path := Path(folder, "tracks.csv"), options.rows, n, by_track)
            turns = [
                [
                    subprocess.check_output(
                        [sys.executable, "-c", MEASURE.format(code), path]
                    ).split()
                    for code in READERS.values()
                ]
                for _ in range(options.rounds)
            ]
            (theirs, _), (ours, memory) = np.median(np.array(turns, float), axis=0)
            size = path.stat().st_size
            print(
                f"| {n:,} | {'track' if by_track else 'frame'} | {size / 1e6:.0f} MB "
                f"| {theirs:.1f} s | {ours:.1f} s | {ours / theirs:.1f} | {memory / size:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
