"""From a scenario to a system. Units are converted here and nowhere else."""

from math import ceil, log, pi

from ..errors import InputError, TooLargeError
from ..model.link import MAX_SPANS, Fiber, Link, Section
from ..model.noise import NoiseModel
from ..model.receiver import Receiver
from ..model.scenario import Scenario
from ..model.transmitter import Transmitter
from ..optics.fiber import (
    LIGHT_SPEED_M_S,
    PLANCK_J_S,
    Segment,
    Span,
    SpanChain,
    beta2_from_dispersion,
    beta3_from_slope,
)
from ..optics.filters import ElectricalFilter, OpticalFilter
from ..optics.formats import MODULATIONS
from ..optics.noise_sources import (
    AMPLIFIERS,
    BOOSTER,
    RECEIVER,
    SOURCE_COUNT,
    TRANSMITTER,
    amplifier_densities,
)
from ..optics.patterns import PRBS, RANDOM, de_bruijn, prbs
from ..optics.pulses import Launch
from ..propagation.resolution import ResolutionRequest
from ..receivers.detection import Detector
from .description import Analyser, DecisionCircuit, Noise, PhaseShift, System

MAX_SYMBOLS = 2**20
MAX_SPAN_LOSS_DB = 300
MAX_NONLINEAR_PHASE_RAD = 100
NEPERS_PER_DB = log(10) / 10
S_M_PER_PS_NM = 1e-3
PAPER_INPUT_BANDWIDTH_HZ = 375e9  # 3 nm


def _scaled(value: float | None, unit: float) -> float | None:
    return None if value is None else value * unit


def _watts(dbm: float | None) -> float | None:
    return None if dbm is None else 1e-3 * 10 ** (dbm / 10)


def _segment(fiber: Fiber, wavelength_m: float) -> Segment:
    if fiber.loss_db is not None:
        loss_db_km = fiber.loss_db / max(fiber.length_km, 1e-9)
    elif fiber.loss_db_km is not None:
        loss_db_km = fiber.loss_db_km
    else:
        raise InputError("a fibre needs link.fibers.loss_db_km or loss_db.")
    dispersion, slope = fiber.dispersion_ps_nm_km * 1e-6, _scaled(fiber.slope_ps_nm2_km, 1e3)
    return Segment(
        length_m=max(fiber.length_km, 1e-9) * 1e3,  # a lumped loss needs some length to sit on
        alpha_per_m=loss_db_km * NEPERS_PER_DB / 1e3,
        beta2_s2_m=beta2_from_dispersion(dispersion, wavelength_m),
        beta3_s3_m=0.0 if slope is None else beta3_from_slope(dispersion, slope, wavelength_m),
        gamma_per_w_m=fiber.gamma_w_km * 1e-3 if fiber.length_km else 0.0,
    )


def _span(section: Section, key: str, wavelength_m: float) -> Span:
    if not section.fibers:
        raise InputError(f"{key}.fibers is empty, but {key}.spans is {section.spans}: add a fibre.")
    segments = tuple(_segment(fiber, wavelength_m) for fiber in section.fibers)
    loss_db = sum(s.alpha_per_m * s.length_m for s in segments) / NEPERS_PER_DB
    if loss_db > MAX_SPAN_LOSS_DB + 1e-6:
        raise InputError(
            f"the length_km and loss_db_km of {key}.fibers give a span {loss_db:,.0f} dB of loss; "
            f"at most {MAX_SPAN_LOSS_DB} dB is allowed."
        )
    compensator_s2 = 0.0
    if section.span_residual_ps_nm is not None:
        wanted = beta2_from_dispersion(section.span_residual_ps_nm * S_M_PER_PS_NM, wavelength_m)
        compensator_s2 = wanted - Span(segments).beta2_s2
    return Span(segments, compensator_s2, _scaled(section.inline_filter_ghz, 1e9))


def _chain(link: Link) -> SpanChain:
    wavelength_m = link.wavelength_nm * 1e-9
    sections = {"link": link} | {f"link.sections[{i}]": s for i, s in enumerate(link.sections)}
    if sum(section.spans for section in sections.values()) > MAX_SPANS:
        raise InputError(f"link.spans and link.sections add up to more than {MAX_SPANS:,} spans.")
    runs = tuple((_span(s, key, wavelength_m), s.spans) for key, s in sections.items() if s.spans)
    s2_per_ps_nm = beta2_from_dispersion(S_M_PER_PS_NM, wavelength_m)
    pre_s2 = link.pre_dispersion_ps_nm * s2_per_ps_nm
    post_s2 = (link.post_dispersion_ps_nm or 0.0) * s2_per_ps_nm
    if link.total_residual_ps_nm is not None:
        spans_s2 = sum(span.beta2_s2 * count for span, count in runs)
        post_s2 = link.total_residual_ps_nm * s2_per_ps_nm - pre_s2 - spans_s2
    return SpanChain(runs, pre_s2, post_s2)


def _pattern(transmitter: Transmitter, chain: SpanChain) -> str:
    modulation, pattern = MODULATIONS[transmitter.modulation], transmitter.pattern
    order = transmitter.de_bruijn_order or modulation.default_order
    name = (pattern or "").strip().lower()
    if name in PRBS:
        return prbs(name, modulation.alphabet)
    if (
        transmitter._is_random
    ):  # a stand-in with a flat spectrum, about as long as the link's memory
        spread = 2 * pi * chain.memory_s2 * (transmitter.symbol_rate_gbd * 1e9) ** 2
        pattern, order = (
            None,
            max(modulation.default_order, ceil(log(2 * spread + 1, modulation.alphabet))),
        )
    if (symbols := modulation.alphabet**order if pattern is None else len(pattern)) > MAX_SYMBOLS:
        raise TooLargeError(
            f"a pattern may have up to {MAX_SYMBOLS:,} symbols, and this needs {symbols:,}. "
            "Shorten transmitter.pattern or de_bruijn_order, or the dispersion of random data."
        )
    if pattern is None:
        return de_bruijn(modulation.alphabet, order)
    digits = "0123456789"[: modulation.alphabet]
    if not pattern or (wrong := set(pattern) - set(digits)):
        found = f"it holds {min(wrong)!r}" if pattern else "it is empty"  # pyright: ignore
        raise InputError(
            f"transmitter.pattern must be made of the digits {', '.join(digits)} for "
            f"{transmitter.modulation}, but {found}. It may also be {RANDOM} or {', '.join(PRBS)}."
        )
    if not modulation.differential and "1" not in pattern:
        raise InputError("transmitter.pattern must hold a 1: OOK sends no light otherwise.")
    return pattern


def _power_w(transmitter: Transmitter, chain: SpanChain) -> float:
    power_w = _scaled(transmitter.launch_power_mw, 1e-3) or _watts(transmitter.launch_power_dbm)
    if transmitter.nonlinear_phase_rad is not None:
        if chain.kerr_per_w == 0:
            raise InputError(
                "transmitter.nonlinear_phase_rad cannot set the power of a link with no Kerr "
                "effect: give launch_power_mw or launch_power_dbm."
            )
        power_w = transmitter.nonlinear_phase_rad / chain.kerr_per_w
    if power_w is None:
        raise InputError(
            "give transmitter.launch_power_mw, launch_power_dbm or nonlinear_phase_rad."
        )
    if (phase_rad := power_w * chain.kerr_per_w) > MAX_NONLINEAR_PHASE_RAD + 1e-9:
        raise InputError(
            f"transmitter.launch_power_mw = {power_w * 1e3:g} gives this link {phase_rad:,.0f} rad "
            f"of nonlinear phase; at most {MAX_NONLINEAR_PHASE_RAD} rad is allowed."
        )
    return power_w


def _noise(scenario: Scenario, chain: SpanChain) -> Noise:
    link, noise = scenario.link, scenario.noise
    gains = [span.gain for span in chain.spans]
    booster_gain = None
    if link.booster and link.booster_gain_db is not None:
        booster_gain = 10 ** (link.booster_gain_db / 10)
    elif link.booster and gains:
        booster_gain = gains[0]
    photon_j = PLANCK_J_S * LIGHT_SPEED_M_S / (link.wavelength_nm * 1e-9)
    # An amplifier adds slope·(G - 1) + floor.
    slope, floor = photon_j * (noise.amplifier_nsp or 0), 0.0
    if noise.noise_figure_db is not None:
        figure = 10 ** (noise.noise_figure_db / 10)
        slope, floor = photon_j * figure / 2, photon_j * (figure - 1) / 2
    own = amplifier_densities(gains, booster_gain, slope, floor)

    def only(source: int) -> tuple[float, ...]:
        return tuple(float(index == source) for index in range(SOURCE_COUNT))

    if noise.loading != "amplifiers":
        loading = only(TRANSMITTER if noise.loading == "transmitter" else RECEIVER)
        return Noise(own, own, loading, noise.polarizations, noise.osnr_db)
    # Lossless spans share the noise equally, and with no amplifier at all it is simply white.
    shapes = own, *(amplifier_densities(gains, booster_gain, *law) for law in ((1, 0), (0, 1)))
    loading = next((shape for shape in shapes if any(shape)), only(RECEIVER))
    return Noise(own, (0.0,) * SOURCE_COUNT, loading, noise.polarizations, noise.osnr_db)


def _detector(receiver: Receiver, launch: Launch) -> Detector:
    rate_hz = launch.symbol_rate_hz
    optical = OpticalFilter("matched")
    if receiver.optical_filter != "matched":
        order = (
            receiver.optical_filter_order if receiver.optical_filter == "super_gaussian" else 1.0
        )
        width_hz = _scaled(receiver.optical_bandwidth_ghz, 1e9) or 1.8 * rate_hz
        optical = OpticalFilter(receiver.optical_filter, width_hz, order)
    electrical = ElectricalFilter("none")
    if receiver.electrical_filter != "none":
        width_hz = _scaled(receiver.electrical_bandwidth_ghz, 1e9) or 0.65 * rate_hz
        electrical = ElectricalFilter(receiver.electrical_filter, width_hz)
    delay_s = _scaled(receiver.delay_ps, 1e-12) or 1 / rate_hz
    return Detector(optical, electrical, delay_s * MODULATIONS[launch.modulation].differential)


def _circuit(receiver: Receiver, launch: Launch, detector: Detector) -> DecisionCircuit:
    modulation = MODULATIONS[launch.modulation]
    if receiver.threshold_ma is not None and receiver.optimize_threshold:
        raise InputError(
            "receiver.threshold_ma and receiver.optimize_threshold conflict: give one."
        )
    threshold_a = _scaled(receiver.threshold_ma, 1e-3)
    if threshold_a is None and modulation.differential and not receiver.optimize_threshold:
        threshold_a = 0.0
    if threshold_a is None and any(
        len(set(b)) < 2 for b in modulation.expected_signs(launch.pattern)
    ):
        raise InputError(
            "the best threshold needs both kinds of bit in transmitter.pattern: add the other, or "
            "set receiver.threshold_ma."
        )
    thermal_a2 = 0.0
    if receiver.thermal_noise_pa_rthz:
        if detector.electrical.shape == "none":
            raise InputError(
                "receiver.thermal_noise_pa_rthz needs a receiver.electrical_filter to bound it."
            )
        density = (receiver.thermal_noise_pa_rthz * 1e-12) ** 2
        thermal_a2 = density * detector.electrical.noise_bandwidth_hz()
    error_rad = receiver.phase_error_rad * modulation.differential
    return DecisionCircuit(
        phases_rad=tuple(phase + error_rad for phase in modulation.branch_phases_rad),
        offset_s=receiver.sampling_offset_ps * 1e-12,
        optimize_sampling=receiver.optimize_sampling,
        threshold_a=threshold_a,
        thermal_variance_a2=thermal_a2,
        # DQPSK splits the light between two interferometers.
        responsivity_a_w=receiver.responsivity_a_w / len(modulation.branch_phases_rad),
        input_power_w=_watts(receiver.input_power_dbm),
    )


def _phase_shift(scenario: Scenario, request: ResolutionRequest) -> PhaseShift:
    calibration = scenario.calibration
    shifted = calibration.delta_rad or calibration.phi0_rad is not None
    if shifted and not MODULATIONS[scenario.transmitter.modulation].differential:
        raise InputError("calibration.delta_rad and phi0_rad are for DPSK and DQPSK, not for OOK.")
    bandwidth_hz = _scaled(calibration.bandwidth_ghz, 1e9) or request.input_filter_hz
    return PhaseShift(
        delta_rad=calibration.delta_rad or 0.0,
        phi0_rad=calibration.phi0_rad,
        form=calibration.form,
        bandwidth_hz=bandwidth_hz or PAPER_INPUT_BANDWIDTH_HZ,
        printed=calibration.phase_factor == "printed",
        osnr_offset_db=calibration.osnr_offset_db,
    )


def _analyser(noise: NoiseModel) -> Analyser:
    bandwidth_hz, offset_hz = (
        noise.measurement_bandwidth_ghz * 1e9,
        _scaled(noise.measurement_offset_ghz, 1e9),
    )
    return Analyser(
        noise.osnr_definition, bandwidth_hz, 2 * bandwidth_hz if offset_hz is None else offset_hz
    )


def system_of(scenario: Scenario) -> System:
    """A frozen picture of the scenario as it is now. Values that conflict are refused here."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"expected a Scenario, as from Scenario.load, not {scenario!r:.60}.")
    scenario.link._to_table()  # checks lists that were changed in place
    transmitter, numerics = scenario.transmitter, scenario.numerics
    chain = _chain(scenario.link)
    pattern = _pattern(transmitter, chain)
    launch = Launch(
        modulation=transmitter.modulation,
        pattern=MODULATIONS[transmitter.modulation].window(pattern),
        pulse=transmitter.pulse,
        symbol_rate_hz=transmitter.symbol_rate_gbd * 1e9,
        power_w=_power_w(transmitter, chain),
        filter_hz=_scaled(transmitter.filter_ghz, 1e9),
    )
    detector = _detector(scenario.receiver, launch)
    loaded = scenario.noise.loading == "transmitter"
    request = ResolutionRequest(
        launch=launch,
        chain=chain,
        optical=detector.optical,
        input_filter_hz=_scaled(scenario.noise.input_filter_ghz, 1e9) if loaded else None,
        sources=(TRANSMITTER,) * loaded + (BOOSTER,) * scenario.link.booster + (AMPLIFIERS,),
        tolerance=numerics.tolerance,
        samples_per_symbol=numerics.samples_per_symbol,
        step_m=_scaled(numerics.step_km, 1e3),
    )
    return System(
        request=request,
        period=len(pattern),
        wavelength_m=scenario.link.wavelength_nm * 1e-9,
        noise=_noise(scenario, chain),
        detector=detector,
        circuit=_circuit(scenario.receiver, launch, detector),
        phase_shift=_phase_shift(scenario, request),
        analyser=_analyser(scenario.noise),
        seed=numerics.seed,
        realizations=numerics.realizations,
        precision=numerics.precision,
        time_budget_s=numerics.time_budget_s,
        random_data=transmitter._is_random,
    )
