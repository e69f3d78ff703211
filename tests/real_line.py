"""A short line with every kind of element: as a scenario, and as a split step in plain NumPy.

The split step shares no code with the workbench. Its field is in √W, with real gains and losses.
"""

import numpy as np

import workbench as wb

PATTERN = "0000100110101111"
RATE_HZ, SAMPLES, LAUNCH_W = 20e9, 12, 8e-3
PHOTON_J = 6.62607015e-34 * 299792458 / 1550e-9
S2_PER_PS_NM = -(1550e-9**2) * 1e-3 / (2 * np.pi * 299792458)
SIZE = len(PATTERN) * SAMPLES
FREQUENCY_HZ = np.fft.fftfreq(SIZE, 1 / (RATE_HZ * SAMPLES))

# (gain in dB, noise figure in dB); (km, dB/km, ps/nm/km, 1/W/km); (GHz, order).
ELEMENTS = [
    ("amplifier", 10, 5),
    ("dispersion", -60),
    ("loss", 1),
    ("fibre", 50, 0.2, 4, 1.5),
    ("loss", 0.5),
    ("amplifier", 13.5, 6),
    ("loss", 0.5),
    ("fibre", 30, 0.25, -3, 2),
    ("fibre", 20, 0.2, 2, 1.3),
    ("dispersion", 50),
    ("amplifier", 10, 5),
    ("filter", 70, 3),
    ("loss", 9),
    ("amplifier", 8, 7),  # from 1 dB below the launch power, less 9 dB, to 1 dB below it
    ("fibre", 40, 0.2, 3, 1.5),
    ("loss", 2),
    ("dispersion", -260),
]


def fiber(km, loss, dispersion, gamma):
    return wb.Fiber(length_km=km, loss_db_km=loss, dispersion_ps_nm_km=dispersion, gamma_w_km=gamma)


def real_line(noisier_db=0, changes=None):
    """With every noise figure `noisier_db` higher."""
    roadm = {"inline_filter_ghz": 70, "inline_filter_order": 3, "inline_filter_loss_db": 9}
    sections = [
        wb.Section(
            input_loss_db=0.5,
            fibers=[fiber(30, 0.25, -3, 2), fiber(20, 0.2, 2, 1.3)],
            span_residual_ps_nm=0,
            gain_db=10,
            **roadm,
        ),
        wb.Section(
            output_power_dbm=10 * np.log10(LAUNCH_W * 1e3) - 1, noise_figure_db=7 + noisier_db
        ),
        wb.Section(fibers=[fiber(40, 0.2, 3, 1.5)], output_loss_db=2, amplifier=False),
    ]
    link = wb.Link(
        booster=True,
        booster_gain_db=10,
        pre_dispersion_ps_nm=-60,
        input_loss_db=1,
        fibers=[fiber(50, 0.2, 4, 1.5)],
        output_loss_db=0.5,
        gain_db=13.5,
        noise_figure_db=6 + noisier_db,
        sections=sections,
        total_residual_ps_nm=0,
    )
    return wb.Scenario(
        transmitter=wb.Transmitter(pattern=PATTERN, launch_power_mw=LAUNCH_W * 1e3),
        link=link,
        noise=wb.NoiseModel(noise_figure_db=5 + noisier_db, polarizations=1),
        receiver=wb.Receiver(optical_bandwidth_ghz=25, electrical_filter="none"),
    ).updated(changes or {})


def launched(steady=False):
    """At the booster's input."""
    pulse = np.sin(np.pi / 2 * np.sin(np.pi * np.arange(SAMPLES) / SAMPLES) ** 2)
    field = np.outer(np.cumprod([1 - 2 * int(digit) for digit in PATTERN]), pulse).ravel()
    field = np.ones(SIZE) if steady else field
    return field * np.sqrt(LAUNCH_W / 10 / np.mean(field**2)) + 0j


def _through(field, response):
    return np.fft.ifft(np.fft.fft(field) * response.astype(field.dtype))


def _dispersion(ps_nm):
    return np.exp(-0.5j * ps_nm * S2_PER_PS_NM * (2 * np.pi * FREQUENCY_HZ) ** 2)


def _filter(width_ghz, order=1):
    return 2 ** (-0.5 * np.abs(2e-9 * FREQUENCY_HZ / width_ghz) ** (2 * order))


def _fibre(field, km, loss, dispersion, gamma, step_km):
    steps = round(km / step_km)
    step_km, alpha = km / steps, loss * np.log(10) / 10
    half = _dispersion(dispersion * step_km / 2) * np.exp(-alpha * step_km / 4)
    kerr = float(gamma * 2 * np.sinh(alpha * step_km / 2) / alpha)
    for step in range(steps):
        field = _through(field, half**2 if step else half)
        field = field * np.exp(-1j * kerr * np.abs(field) ** 2)
    return _through(field, half)


def propagated(field, noise=lambda index, sigma: 0, noisier_db=0, kerr=True, step_km=2):
    """`noise` gives what an amplifier adds, from the deviation of each part of a sample."""
    amplifiers = 0
    for kind, *values in ELEMENTS:
        if kind == "fibre":
            field = _fibre(field, *values[:3], values[3] * kerr, step_km)
        elif kind == "loss":
            field = field * 10 ** (-values[0] / 20)
        elif kind == "amplifier":
            gain, figure = 10 ** (values[0] / 10), 10 ** ((values[1] + noisier_db) / 10)
            sigma = ((figure * gain - 1) * PHOTON_J / 2 * RATE_HZ * SAMPLES / 2) ** 0.5
            field, amplifiers = field * gain**0.5 + noise(amplifiers, sigma), amplifiers + 1
        else:
            field = _through(field, (_filter if kind == "filter" else _dispersion)(*values))
    return field


def sampled(field):
    """Behind the optical filter, at each symbol's centre."""
    return _through(field, _filter(25))[..., SAMPLES // 2 :: SAMPLES]
