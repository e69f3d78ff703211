"""Small coherent scenarios that several test files share."""

import workbench as wb

SHORT_NAMES = {
    "modulation": "transmitter.modulation",
    "channels": "transmitter.channels",
    "polarizations": "transmitter.signal_polarizations",
    "roll_off": "transmitter.roll_off",
    "spacing_ghz": "transmitter.channel_spacing_ghz",
    "power_dbm": "transmitter.launch_power_dbm",
    "entropy_bits": "transmitter.entropy_bits",
    "spans": "link.spans",
    "dispersion": "link.fibers[0].dispersion_ps_nm_km",
    "gamma": "link.fibers[0].gamma_w_km",
    "figure_db": "noise.noise_figure_db",
    "equalizer": "receiver.equalizer",
    "window": "receiver.phase_window_symbols",
}


def comb(changes=None, **short):
    """One 16QAM channel over two spans, unless changed."""
    small = {"transmitter.channels": 1, "link.spans": 2}
    named = {SHORT_NAMES[key]: value for key, value in short.items()}
    return wb.Scenario.load("16qam_comb").updated(small).updated(named | (changes or {}))


def row(scenario, method, **arguments):
    return wb.snr_curve(scenario, method=method, **arguments).iloc[0]
