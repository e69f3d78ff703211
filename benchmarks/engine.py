"""The speed and memory of the default solver on dpsk_20span. Name parts to run only those."""

import json
import subprocess
import sys
import warnings
from collections import Counter
from functools import partial
from typing import Any

import numpy as np
from timing import medians, private_cache

import workbench as wb
from workbench.runtime.cache import CACHE

OSNR_DB = np.linspace(4, 16, 13)
SCENARIO = wb.Scenario.load("dpsk_20span")
LONG = """
import resource, sys, time, warnings
import workbench as wb
warnings.simplefilter("ignore")
wb.clear_cache()
scenario = wb.Scenario.load("dpsk_20span")
scenario.transmitter.de_bruijn_order = int(sys.argv[2])
start = time.perf_counter()
wb.ber_curve(scenario, range(8, 21), method=sys.argv[1])
print([time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 976_562])
"""


def curve(changes: dict[str, Any] | None = None, method: str = "linearized") -> np.ndarray:
    return wb.ber_curve(SCENARIO.updated(changes or {}), OSNR_DB, method=method).ber.to_numpy()


def dense() -> None:
    """The dense solver is refined, cheapest first, until it is as accurate as the default."""
    truth = curve({"numerics.tolerance": 3e-4})
    error = np.abs(curve() / truth - 1).max()
    for samples, step_km in ((8, 5), (8, 3.5), (10, 5), (10, 3.5), (10, 2.5), (12, 2.5)):
        numerics = {"numerics.samples_per_symbol": samples, "numerics.step_km": step_km}
        wb.clear_cache()
        seconds: Counter[str] = Counter()
        with wb.watch(on_stage=lambda name, _, s, total=seconds: total.update({name: s})):
            dense_error = np.abs(curve(numerics, "rk4ip") / truth - 1).max()
        dense_s = seconds.total() - seconds["resolution"]  # its error estimate is not the paper's
        fast_s = medians({"fast": curve}, prepare=wb.clear_cache)["fast"]
        print(
            f"Dense, {samples} samples, {step_km} km: {dense_s:.1f} s, error {dense_error:.2%}. "
            f"Default: {fast_s:.3f} s, error {error:.2%}. Ratio {dense_s / fast_s:.0f}"
        )
        if dense_error <= error:
            break


def cached() -> None:
    """A new electrical filter reruns every stage after the covariance."""
    widths = iter(np.linspace(12, 14, 100))
    scenario = SCENARIO.copy()
    new_level = partial(wb.ber_curve, scenario, OSNR_DB)
    new_level()

    def new_receiver() -> None:
        scenario.receiver.electrical_bandwidth_ghz = next(widths)
        new_level()

    times = medians({"new receiver": new_receiver, "new noise level": new_level}, rounds=15)
    times |= medians({"covariance read from disk": new_receiver}, 15, CACHE.clear_memory)
    print("From the cached covariance:", *(f"{k} {v * 1e3:.0f} ms;" for k, v in times.items()))


def spans() -> None:
    phase = {"transmitter.nonlinear_phase_rad": 0.63}
    for title, changes, counts in (
        ("equal nonlinear phase", phase, (2, 20, 200)),
        ("equal launch power", {}, (2, 20)),
        (
            "equal launch power and steps",
            {"numerics.step_km": 4, "numerics.samples_per_symbol": 8},
            (2, 20, 200),
        ),
    ):
        jobs = {str(n): partial(curve, changes | {"link.spans": n}) for n in counts}
        times = list(medians(jobs, 5, wb.clear_cache).values())
        ratios = ", ".join(f"{ratio:.1f}x" for ratio in np.divide(times[1:], times[:-1]))
        print(f"Spans {counts} at {title}: {np.round(times, 2)} s; {ratios}")


def long_patterns() -> None:
    """Each in a process of its own, whose start is not counted."""
    for method in ("linearized", "phase-aware", "auto"):
        found = [
            json.loads(subprocess.check_output([sys.executable, "-c", LONG, method, str(order)]))
            for order in (6, 9, 12)
        ]
        seconds, peak_gb = np.array(found).T
        print(
            f"{method}, 64, 512 and 4,096 symbols: {seconds.round(1)} s, ratios "
            f"{(seconds[1:] / seconds[:-1]).round(1)}, at most {peak_gb.max():.2f} GB",
            flush=True,
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (long_patterns, cached, spans, dense)}
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    with private_cache():
        for name in sys.argv[1:] or parts:
            parts[name]()
