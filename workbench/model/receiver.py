"""The receiver."""

import param

from ..optics.filters import ELECTRICAL_FILTERS, OPTICAL_FILTERS
from .base import Model
from .conditions import COHERENT, DIFFERENTIAL, DIRECT, KERR, Condition, only_if

_CURRENT_MATTERS = Condition(
    "against receiver.thermal_noise_pa_rthz, shot_noise or a threshold_ma other than 0",
    lambda at: at.facts.current_matters,
)


class Receiver(Model):
    """Filters, photodiodes and a decision; or a coherent receiver and its signal processing."""

    _table = "receiver"
    _written_if_set = ("shot_noise", "equalizer", "linewidth_khz")

    optical_filter = only_if(
        param.Selector(
            default="gaussian",
            objects=list(OPTICAL_FILTERS),
            label="Optical filter",
            doc="The filter's shape. A matched filter follows the pulse and needs no width.",
        ),
        DIRECT,
    )
    optical_bandwidth_ghz = only_if(
        param.Number(
            default=None,
            bounds=(0.001, 1e5),
            label="Optical bandwidth (GHz)",
            doc="Full 3 dB width. 1.8 times the symbol rate if absent.",
        ),
        DIRECT,
        Condition(
            'with a receiver.optical_filter other than "matched"',
            lambda at: at.owner.optical_filter != "matched",
        ),
    )
    optical_filter_order = only_if(
        param.Number(
            default=2.0,
            bounds=(1, 50),
            label="Super-Gaussian order",
            doc="n in exp(-(ln 2 / 2)|2f/B|^2n), for the super-Gaussian filter.",
        ),
        DIRECT,
        Condition(
            'with receiver.optical_filter = "super_gaussian"',
            lambda at: at.owner.optical_filter == "super_gaussian",
        ),
    )
    electrical_filter = only_if(
        param.Selector(
            default="bessel5",
            objects=list(ELECTRICAL_FILTERS),
            label="Electrical filter",
            doc="The low-pass filter's shape, with its order last.",
        ),
        DIRECT,
    )
    electrical_bandwidth_ghz = only_if(
        param.Number(
            default=None,
            bounds=(0.001, 1e5),
            label="Electrical bandwidth (GHz)",
            doc="One-sided 3 dB width. 0.65 times the symbol rate if absent.",
        ),
        DIRECT,
        Condition(
            'with a receiver.electrical_filter other than "none"',
            lambda at: at.owner.electrical_filter != "none",
        ),
    )
    delay_ps = only_if(
        param.Number(
            default=None,
            bounds=(0.001, 1e6),
            label="Interferometer delay (ps)",
            doc="One symbol if absent. OOK has no interferometer.",
        ),
        DIFFERENTIAL,
    )
    phase_error_rad = only_if(
        param.Number(
            default=0.0,
            bounds=(-7, 7),
            label="Interferometer phase error (rad)",
            doc="Added to θ in the current Re[exp(jθ) y(t) y*(t - τ)].",
        ),
        DIFFERENTIAL,
    )
    sampling_offset_ps = only_if(
        param.Number(
            default=0.0,
            bounds=(-1e6, 1e6),
            label="Sampling offset (ps)",
            doc="From the centre of the symbol plus the electrical filter's group delay at DC.",
        ),
        DIRECT,
    )
    optimize_sampling = only_if(
        param.Boolean(
            default=False,
            label="Optimize sampling time",
            doc="Search half a symbol either side of the offset for the lowest BER at each OSNR.",
        ),
        DIRECT,
    )
    threshold_ma = only_if(
        param.Number(
            default=None,
            bounds=(-1e6, 1e6),
            label="Threshold (mA)",
            doc="A fixed threshold. If absent: 0 for phase formats, and the best one for OOK.",
        ),
        DIRECT,
    )
    optimize_threshold = only_if(
        param.Boolean(
            default=False,
            label="Optimize threshold",
            doc="Use the threshold with the lowest BER at each OSNR, for phase formats too.",
        ),
        DIFFERENTIAL,
    )
    thermal_noise_pa_rthz = only_if(
        param.Number(
            default=0.0,
            bounds=(0, 1e6),
            label="Thermal noise (pA/√Hz)",
            doc="One-sided density of the noise current ahead of the electrical filter.",
        ),
        DIRECT,
    )
    responsivity_a_w = only_if(
        param.Number(
            default=1.0, bounds=(1e-3, 1e3), label="Responsivity (A/W)", doc="Of each photodiode."
        ),
        DIRECT,
        _CURRENT_MATTERS,
    )
    input_power_dbm = only_if(
        param.Number(
            default=None,
            bounds=(-90, 50),
            label="Input power (dBm)",
            doc="Mean signal power ahead of the optical filter. "
            "That of the link's output if absent.",
        ),
        DIRECT,
        _CURRENT_MATTERS,
    )
    shot_noise = only_if(
        param.Boolean(
            default=False,
            label="Shot noise",
            doc="Add the photodiodes' shot noise.",
        ),
        DIRECT,
    )
    detection = param.Selector(
        default=None,
        objects=["direct", "coherent"],
        allow_None=True,
        label="Detection",
        doc="If absent, that which the modulation needs.",
    )
    equalizer = only_if(
        param.Selector(
            default="dispersion",
            objects=["dispersion", "back-propagation"],
            label="Equalizer",
            doc="Undo all dispersion, or take the channel's slot back through the link.",
        ),
        COHERENT,
        KERR,
    )
    back_propagation_steps = only_if(
        param.Integer(
            default=None,
            bounds=(1, 10000),
            label="Back-propagation steps a span",
            doc="Ideal if absent.",
        ),
        COHERENT,
        Condition(
            'with receiver.equalizer = "back-propagation"',
            lambda at: at.owner.equalizer == "back-propagation",
        ),
        KERR,
    )
    phase_window_symbols = only_if(
        param.Integer(
            default=None,
            bounds=(2, 10000),
            label="Carrier phase window (symbols)",
            doc="The phase comes from this many known symbols around each one. If absent, "
            "from the whole sequence.",
        ),
        COHERENT,
    )
    linewidth_khz = only_if(
        param.Number(
            default=0.0,
            bounds=(0, 1000000.0),
            label="Oscillator linewidth (kHz)",
            doc="Of the local oscillator.",
        ),
        COHERENT,
    )
    transceiver_snr_db = only_if(
        param.Number(
            default=None,
            bounds=(-10, 100),
            label="Transceiver SNR (dB)",
            doc="The SNR back to back, with no optical noise. Infinite if absent.",
        ),
        COHERENT,
    )
