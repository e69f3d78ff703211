"""The work that against_released.py times. It runs under either version of the workbench.

Each line of standard input names a workload, and each answer is a line of JSON: the seconds, and
the numbers by which the two versions' accuracy is compared.
"""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import workbench as wb

RELEASED = (Path(wb.__file__).parent / "physics").exists()
SCENARIO = wb.Scenario.load("dpsk_20span")
MAP = {
    "transmitter.launch_power_dbm": np.linspace(-6, 1, 15),
    "link.span_residual_ps_nm": np.linspace(-35, 35, 15),
}
Answer = tuple[float, list[float]]


def timed(job: Callable[[], object]) -> Answer:
    start = time.perf_counter()
    numbers = job()
    return time.perf_counter() - start, np.ravel(np.asarray(numbers, float)).tolist()


def split_steps(runs: int, polarizations: int, size: int, steps: int, dtype: type) -> Answer:
    """Equal steps on one core, with all copying in and out. The released tables are made before."""
    draws = np.random.default_rng(0).standard_normal((runs, polarizations, 2 * size))
    fields, square, kerr = (draws.view(complex) / size**0.5).astype(dtype), 3 / size**2, 0.004
    calls = range(10 if size < 10_000 else 1)  # a core that was idle starts slowly
    if RELEASED:
        from workbench.physics.batch import cross_span
        from workbench.physics.splitstep import SpanOperators

        response = np.exp(2j * np.pi * square * np.fft.fftfreq(size, 1 / size) ** 2).astype(dtype)
        table = np.tile(response, (steps + 1, 1)).view(_AlreadyCast)
        span = SpanOperators(np.full(steps, kerr), table, np.ones(size), 1.0)
        return timed(lambda: [abs(cross_span(fields.copy(), span)[0, 0, :8]) for _ in calls])
    from workbench.propagation.kernel.layout import DISPERSE, KICK
    from workbench.propagation.passes import forward
    from workbench.propagation.program import Program, operations_of
    from workbench.runtime.threads import workers

    operations = operations_of(DISPERSE, 2 * steps + 1, square=square, kerr=kerr)
    operations["kind"][1::2] = KICK
    program = Program(operations, np.zeros((0, size)))
    with workers(1):
        return timed(lambda: [abs(forward(program, fields).output[0, 0, :8]) for _ in calls])


class _AlreadyCast(np.ndarray):
    """Spares the released loop a copy of its tables."""

    def astype(self, *_: object) -> np.ndarray:
        return self.view(np.ndarray)


def curve(method: str, osnr_db: np.ndarray) -> Answer:
    return timed(lambda: wb.ber_curve(SCENARIO, osnr_db, method=method).ber)


def uncompensated() -> Answer:
    """Random data by auto, against the released linearized curve of 256 symbols."""
    data = {"de_bruijn_order": 8} if RELEASED else {"pattern": "random"}
    scenario = wb.Scenario(
        transmitter=wb.Transmitter(launch_power_dbm=3, **data),
        link=wb.Link(spans=10, fibers=[wb.Fiber()], total_residual_ps_nm=0),
    )
    method = "linearized" if RELEASED else "auto"
    return timed(lambda: wb.ber_curve(scenario, range(8, 21), method=method).ber)


def design_map() -> Answer:
    scenario = SCENARIO.updated({"link.total_residual_ps_nm": 0})
    return timed(lambda: wb.sweep(scenario, MAP, osnr_db=14).ber)


def thermal() -> Answer:
    changes = {"receiver.input_power_dbm": -20, "receiver.thermal_noise_pa_rthz": 10}
    return timed(lambda: wb.required_osnr(SCENARIO.updated(changes), 1e-9, method="phase-aware"))


def figures() -> Answer:
    with tempfile.TemporaryDirectory() as folder:
        seconds, _ = timed(lambda: len(wb.save_paper_figures(folder)))
    return seconds, wb.paper_figure(1).data.BER.tolist()


def command(*words: str) -> Answer:
    line = [sys.executable, "-m", "workbench", "ber", *words, "--json"]
    run = partial(subprocess.run, line, capture_output=True, check=True)
    return timed(lambda: [row["ber"] for row in json.loads(run().stdout)])


def cached_command(*words: str) -> Answer:
    command(*words)
    return command(*words)


WORKLOADS: dict[str, Callable[[], Answer]] = {
    "step, 96 fields of 256": partial(split_steps, 96, 1, 256, 400, np.complex64),
    "step, 8 fields of 2 × 2,560": partial(split_steps, 8, 2, 2560, 200, np.complex64),
    "step, 48 fields of 256, double": partial(split_steps, 48, 1, 256, 400, np.complex128),
    "step, 2 × 2^20": partial(split_steps, 1, 2, 2**20, 40, np.complex64),
    "step, 2 × 2^20, double": partial(split_steps, 1, 2, 2**20, 40, np.complex128),
    "linearized curve": partial(curve, "linearized", np.linspace(4, 16, 13)),
    "phase-aware curve": partial(curve, "phase-aware", np.linspace(8, 20, 13)),
    "auto curve, against phase-aware": partial(
        curve, "phase-aware" if RELEASED else "auto", np.linspace(8, 20, 13)
    ),
    "required OSNR with thermal noise": thermal,
    "uncompensated": uncompensated,
    "counting": partial(curve, "monte-carlo", np.array([8.0])),
    "map": design_map,
    "figures": figures,
    "command": partial(command, "dpsk_20span", "--osnr", "8:20"),
    "command, cached": partial(cached_command, "dpsk_20span", "--osnr", "8:20"),
    "command, linear link": partial(command, "linear_dpsk", "--osnr", "10"),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    for name in sys.stdin:
        wb.clear_cache()
        print(json.dumps(WORKLOADS[name.strip()]()), flush=True)
