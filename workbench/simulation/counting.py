"""Counting errors on the full equation, with fresh noise at each amplifier of each run."""

import numpy as np

from ..physics import detection
from ..physics.batch import standard_noise
from ..physics.experiment import Bench
from ..physics.grid import Real
from ..pipeline.experiments import Simulated
from .tally import CONSTELLATION_POINTS, Estimate, Tally, counted

HISTOGRAM_BINS = 160


class Counter:
    """Runs blocks of the experiment. The first and last bins of its histogram hold all beyond."""

    def __init__(self, setup: Simulated) -> None:
        self.bench = Bench(setup.experiment)
        self.edges_w: Real = np.linspace(*setup.current_range_w, HISTOGRAM_BINS + 1)

    def block(self, rng: np.random.Generator, rows: int, first_run: int) -> Tally:
        bench, experiment = self.bench, self.bench.experiment
        outputs = bench.outputs(standard_noise(rng, (rows, *bench.noise_shape)))
        beats = bench.beats(outputs)
        currents = bench.currents(beats, rng.standard_normal((rows, *bench.signs.shape)))
        errors = np.sum(bench.margins(currents) <= 0, axis=(1, 2))
        bins = np.searchsorted(self.edges_w[1:-1], currents) + HISTOGRAM_BINS * (bench.signs > 0)
        histogram = np.bincount(bins.ravel(), minlength=2 * HISTOGRAM_BINS).reshape(2, -1)
        constellation = np.zeros(0, np.complex128)
        if first_run * bench.grid.symbols < CONSTELLATION_POINTS:
            filtered = outputs[:, 0] * bench.optical
            centres = detection.sample_symbols(
                filtered, bench.receiver_grid, 0.5 / experiment.launch.symbol_rate_hz
            )
            constellation = np.stack([centres, beats], axis=1)
        total = int(errors.sum())
        return Tally(
            rows, total, float(total), float(errors @ errors), histogram * 1.0, constellation
        )

    def estimate(self, tally: Tally) -> Estimate:
        return counted(tally, self.bench.signs.size)
