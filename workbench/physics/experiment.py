"""The whole system on the full nonlinear equation: from a draw of the noise to each decision."""

from dataclasses import dataclass, replace

import numpy as np

from . import detection
from .batch import Injections, injections, propagate_noisy
from .detection import Detector
from .fiber import Line
from .grid import Complex, Real, resized
from .modulation import MODULATIONS
from .pulses import Launch, launch_spectrum
from .splitstep import build_route
from .steps import StepCounts


@dataclass(frozen=True)
class Experiment:
    """One operating point. Currents are in W of the link's output.

    Noise that meets a fibre is cut to `noise_bandwidth_hz`. With one polarization it is polarized.
    """

    launch: Launch
    line: Line
    samples_per_symbol: int
    counts: StepCounts
    input_filter_hz: float | None
    noise_bandwidth_hz: float
    densities: tuple[float, ...]
    polarizations: int
    detector: Detector
    time_s: float
    phases_rad: tuple[float, ...]
    thresholds_w: tuple[float, ...]
    thermal_variance_w2: float


class Bench:
    """An experiment on its grid."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        launch, optical = experiment.launch, experiment.detector.optical
        self.grid = grid = launch.grid(experiment.samples_per_symbol)
        self.launched = launch_spectrum(launch, grid)
        self.route = build_route(experiment.line, grid, experiment.counts)
        self.receiver_grid = detection.receiver_grid(optical, grid)
        self.optical = detection.optical_response(optical, launch, self.receiver_grid)
        self.signs = MODULATIONS[launch.modulation].expected_signs(launch.pattern)
        densities = np.array(experiment.densities)
        sources = injections(experiment.line, grid, experiment.input_filter_hz, densities)
        inside = np.abs(grid.frequencies_hz) <= experiment.noise_bandwidth_hz / 2 * (1 + 1e-9)
        self.sources = replace(sources, amplitudes=sources.amplitudes * inside)

    @property
    def noise_shape(self) -> tuple[int, int, int]:
        return len(self.sources.places), self.experiment.polarizations, self.grid.size

    def corotating_sources(self) -> Injections:
        """The sources, each turned by the mean Kerr phase that earlier noise has given the field.

        Noise is isotropic, so this changes no statistics. It keeps a direction that was found
        without that noise pointing the same way relative to the signal.
        """
        amplitudes = self.sources.amplitudes.copy()
        power_w, phase_rad = np.zeros(self.grid.size), 0.0
        for place, span in enumerate([None, *self.route.spans, None]):
            if span is not None:  # the same polarization counts twice, the other once
                phase_rad += (
                    span.kerr_per_w.sum() * power_w.sum() * (1 + self.experiment.polarizations)
                )
            if place in self.sources.places:
                index = self.sources.places.index(place)
                power_w += 2 * np.abs(amplitudes[index]) ** 2
                amplitudes[index] *= np.exp(-1j * phase_rad)
            power_w *= 1 if span is None else span.filter**2
        return replace(self.sources, amplitudes=amplitudes)

    def outputs(
        self, noise: Complex, sources: Injections | None = None, kicks: list[Complex] | None = None
    ) -> Complex:
        """(row, polarization, line) at the link's output, on the receiver's grid."""
        spectra = propagate_noisy(self.launched, self.route, sources or self.sources, noise, kicks)
        return resized(spectra, self.receiver_grid.size)

    def beats(self, outputs: Complex) -> Complex:
        """(row, symbol): h_e ∗ [y(t) y*(t - τ)] at the sampling times, over both polarizations."""
        grid, experiment = self.receiver_grid, self.experiment
        lines = detection.beat_spectrum(outputs * self.optical, experiment.detector, grid)
        return detection.sample_symbols(lines.sum(axis=1), grid, experiment.time_s)

    def currents(self, beats: Complex, thermal_noise: Real | float = 0.0) -> Real:
        """(row, branch, symbol), from standard normal `thermal_noise` of that shape."""
        turns = np.exp(1j * np.array(self.experiment.phases_rad))[:, None]
        thermal_w = np.sqrt(self.experiment.thermal_variance_w2) * thermal_noise
        return (turns * beats[:, None, :]).real + thermal_w

    def margins(self, currents: Real) -> Real:
        """How far each current is on the right side of its threshold."""
        return self.signs * (currents - np.array(self.experiment.thresholds_w)[:, None])
