"""Speed against the released commit, in one run, with an empty cache.

    python benchmarks/against_released.py [WORD ...]

Words choose the workloads whose names hold them. The commit is unpacked from git beside this
version, and uses the same libraries. The two take turns, and their medians are compared. The
dashboard needs the dev extra, and OptiCommPy is compared if it is installed.
"""

import io
import json
import os
import re
import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from timing import private_cache
from workloads import WORKLOADS

RELEASED_COMMIT = "2c84544"
HERE = Path(__file__).resolve().parent
ROUNDS = {"map": 1, "figures": 1, "counting": 3, "2^20": 3, "uncompensated": 1, "thermal": 1}


def unpacked(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", RELEASED_COMMIT], cwd=HERE.parent)
    with tarfile.open(fileobj=io.BytesIO(archive)) as content:
        content.extractall(folder, filter="data")
    return folder


def start(script: str, checkout: Path, *words: str) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, HERE / script, *words],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout), "PYTHONUTF8": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        encoding="utf-8",
    )


def ask(side: subprocess.Popen[str], name: str) -> tuple[float, np.ndarray]:
    print(name, file=side.stdin, flush=True)
    seconds, numbers = json.loads(side.stdout.readline())
    return seconds, np.array(numbers)


def report(name: str, before_s: float, now_s: float, more: str = "") -> None:
    print(
        f"| {name} | {before_s:.3g} s | {now_s:.3g} s | {before_s / now_s:.1f} | {more} |",
        flush=True,
    )


def compare_workloads(checkouts: list[Path], names: list[str]) -> None:
    with ExitStack() as stack:
        sides = [stack.enter_context(start("workloads.py", each)) for each in checkouts]
        for side in sides:  # imports, and the kernel's compilation
            ask(side, "phase-aware curve")
        for name in names:
            rounds = next((count for word, count in ROUNDS.items() if word in name), 9)
            answers = [[ask(side, name) for side in sides] for _ in range(rounds)]
            seconds = np.median([[answer[0] for answer in pair] for pair in answers], axis=0)
            (_, before), (_, now) = answers[0]
            report(name, *seconds, f"{np.abs(now / before - 1).max():.0e}")


def compare_dashboards(checkouts: list[Path]) -> None:
    before, now = (
        json.loads(re.findall("{.*}", start("dashboard.py", each, "--crowd").communicate()[0])[-1])
        for each in checkouts
    )
    for name in before:
        report(f"ten visitors, {name}", before[name], now[name])


def main(words: list[str]) -> None:
    def chosen(name: str) -> bool:
        return not words or any(word in name for word in words)

    with private_cache(), tempfile.TemporaryDirectory() as folder:
        checkouts = [unpacked(Path(folder)), HERE.parent]
        print("| Work | Released | Now | Ratio | Largest relative difference |")
        compare_workloads(checkouts, list(filter(chosen, WORKLOADS)))
        if chosen("visitors"):
            compare_dashboards(checkouts)
        if chosen("OptiCommPy") and find_spec("optic"):
            subprocess.run([sys.executable, HERE / "counting.py"], check=True)


if __name__ == "__main__":
    main(sys.argv[1:])
