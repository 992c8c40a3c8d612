"""Measures what bookkeeping costs at 10^4 and 10^5 runs, with runs too small to matter."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import hovm


def measure(runs: int, out: str) -> None:
    sweep, began = hovm.sweep, time.perf_counter()
    sweep(eta="0.1:5:0.1", n=8, t_eq=0, t_sample=64, realizations=runs // 50, out=out)
    elapsed = time.perf_counter() - began
    print(json.dumps([elapsed, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))


def main() -> None:
    print("| runs | first call, s | its peak memory, MB | resuming, s | files | disk, MB |")
    print("| --- " * 6 + "|")
    for runs in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as out:
            command = [sys.executable, __file__, str(runs), out]
            (first, peak), (again, _) = (json.loads(subprocess.check_output(command)) for _ in "12")
            sizes = [path.stat().st_size for path in Path(out).rglob("*") if path.is_file()]
        disk = sum(sizes) / 1e6
        print(f"| {runs:,} | {first:.1f} | {peak:.0f} | {again:.2f} | {len(sizes)} | {disk:.0f} |")


if __name__ == "__main__":
    measure(int(sys.argv[1]), sys.argv[2]) if len(sys.argv) > 1 else main()
