"""The speed and memory of the default solver on dpsk_20span. Name parts to run only those."""

import resource
import subprocess
import sys
import time
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import scipy.fft
from timing import medians, private_cache

import workbench as wb
from workbench.runtime.cache import CACHE
from workbench.runtime.threads import core_count

OSNR_DB = np.linspace(4, 16, 13)
SCENARIO = wb.Scenario.load("dpsk_20span")
COMMAND = [sys.executable, "-m", "workbench", "ber", "dpsk_20span", "--osnr", "4:16"]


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


def start_up() -> None:
    run = partial(subprocess.run, check=True, capture_output=True)
    imports = "import numpy, pandas, param, scipy.fft, scipy.sparse, scipy.special"
    jobs = {
        "imports of the libraries": partial(run, [sys.executable, "-c", imports]),
        "empty cache": partial(run, [*COMMAND, "--no-cache"]),
        "warm cache": partial(run, COMMAND),
    }
    curve()
    times = medians(jobs)
    base = times["imports of the libraries"]
    print("New process:", *(f"{k} {v:.2f} s ({v / base:.2f}x);" for k, v in times.items()))


def ffts() -> None:
    """Record every FFT of the propagation, then run just those, on as many threads."""
    calls: Counter[tuple[tuple[int, ...], str]] = Counter()

    def record(values: np.ndarray, real: Any = scipy.fft.fft, **options: Any) -> np.ndarray:
        calls[values.shape, values.dtype.name] += 1
        return real(values, **options)

    wb.clear_cache()
    with mock.patch("scipy.fft.fft", record):
        curve()

    def pairs(shape: tuple[int, ...], dtype: str, count: int) -> None:
        values = np.ones(shape, dtype)
        for _ in range(count):
            values = scipy.fft.fft(scipy.fft.ifft(values, overwrite_x=True), overwrite_x=True)

    def bare() -> None:
        with ThreadPoolExecutor(core_count()) as pool:
            for (shape, dtype), count in calls.items():
                threads = core_count() if len(shape) > 1 and shape[0] > 32 else 1
                list(pool.map(partial(pairs, shape, dtype), [count // threads] * threads))

    propagation_s: list[float] = []

    def propagate() -> None:
        seconds: Counter[str] = Counter()
        with wb.watch(on_stage=lambda name, _, s: seconds.update({name: s})):
            curve()
        propagation_s.append(seconds["resolution"] + seconds["field"] + seconds["covariance"])

    bare_s = medians({"bare": bare, "all": propagate}, 15, wb.clear_cache)["bare"]
    whole_s = np.median(propagation_s)
    print(f"Propagation {whole_s:.3f} s, its bare FFTs {bare_s:.3f} s: {whole_s / bare_s:.2f}x")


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


def long_pattern() -> None:
    start = time.perf_counter()
    words = [*COMMAND, "--no-cache", "--set", "transmitter.de_bruijn_order=8"]
    subprocess.run(words, check=True, capture_output=True)
    peak_gb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e9
    print(f"256 symbols: {time.perf_counter() - start:.0f} s, peak memory {peak_gb:.2f} GB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (long_pattern, cached, start_up, ffts, spans, dense)}
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    with private_cache():
        for name in sys.argv[1:] or parts:
            parts[name]()
