"""The time of fits, lessons, phase-aware and sweeps. Name parts to run only those."""

import os
import signal
import sys
import time
import warnings
from functools import partial

import numpy as np
from timing import medians, private_cache

import workbench as wb
from workbench import course

SCENARIO = wb.Scenario.load("dpsk_20span")
MAP = {
    "transmitter.launch_power_dbm": np.linspace(-6, 1, 15),
    "link.span_residual_ps_nm": np.linspace(-35, 35, 15),
}


def cold_seconds(job: partial[object], rounds: int = 1) -> float:
    return medians({"job": job}, rounds, wb.clear_cache)["job"]


def fit() -> None:
    for fit_offset in (False, True):
        wb.clear_cache()
        scenario = wb.Scenario.load("paper_25span")
        job = partial(
            wb.fit_calibration,
            scenario,
            wb.ber_curve(scenario, range(8, 21)),
            fit_offset=fit_offset,
        )
        print(f"A fit to 13 points, offset {fit_offset}: {medians({'fit': job}, 1)['fit']:.1f} s")


def lessons() -> None:
    seconds = {
        path.stem: cold_seconds(partial(course.run_lesson, path)) for path in course.lessons()
    }
    print("Lessons:", *(f"{name} {value:.0f} s;" for name, value in seconds.items()))


def phase_aware() -> None:
    curve = partial(wb.ber_curve, SCENARIO, np.linspace(8, 14, 13))
    fast_s = cold_seconds(partial(curve, method="phase-aware"), 5)
    slow_s = cold_seconds(partial(curve, method="rare-event"))
    print(
        f"13 points: phase-aware {fast_s:.2f} s, rare-event {slow_s:.0f} s: {slow_s / fast_s:.0f}x"
    )


def random_data() -> None:
    """Ten uncompensated spans: auto's curve, and a count with other noise where it can be had."""
    scenario = wb.Scenario.load("dpsk_uncompensated")
    curve = wb.ber_curve(scenario, range(8, 21))
    print(curve[["osnr_db", "ber", "uncertainty_db", "method"]], curve.attrs["warnings"])
    counted = wb.ber_curve(scenario.updated({"numerics.seed": 1}), [8, 10], method="monte-carlo")
    print(counted[["osnr_db", "ber", "ber_low", "ber_high"]])


def design_map() -> None:
    from distributed import Client, LocalCluster

    sweep = partial(wb.sweep, SCENARIO.updated({"link.total_residual_ps_nm": 0}), MAP, osnr_db=14)
    local_s = cold_seconds(sweep)
    local = sweep()
    print(f"15 × 15 map: {local_s:.0f} s, {np.sum(local.error != '')} failures", flush=True)
    wb.clear_cache()
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_midway(_stage: str, fraction: float) -> None:
            if fraction > 0.5 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        start = time.perf_counter()
        with wb.watch(kill_midway):
            remote = sweep(client=client)
        seconds = time.perf_counter() - start
    difference = np.abs(remote.ber / local.ber - 1).to_numpy().max()
    print(f"On Dask, one worker killed: {seconds:.0f} s, largest difference {difference:.1e}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (fit, lessons, phase_aware, random_data, design_map)}
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    with private_cache():
        for name in sys.argv[1:] or parts:
            parts[name]()
