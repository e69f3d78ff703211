"""A comb of 50 % RZ channels in plain NumPy, which shares no code with the package.

It follows Agrawal's convention, with exp(-jωt), in ps, km and W. The receiver has Gaussian filters.
"""

import numpy as np

NM_PER_THZ = 1550**2 / 299_792.458
PS2_PER_PS_NM = -NM_PER_THZ / (2 * np.pi)


def currents_ma(
    rng, modulation, offsets_ghz, *, symbols, samples, osnr_db, power_mw=1, link=None, sent=None
):
    """Which bits are high, and their currents, in the first channel. All run at 10 GBd.

    `link` is (spans, km, dB/km, ps/nm/km, ps/nm²/km, 1/W/km, steps). After each span an ideal
    compensator takes out its dispersion at 1550 nm. Noise is added at the receiver. `sent` is each
    channel's digits and its carrier's phase in turns, which are otherwise drawn.
    """
    size = symbols * samples
    time_ps, thz = np.arange(size) * 100 / samples, -np.fft.fftfreq(size, 100 / samples)
    carver = np.sin(np.pi / 2 * np.sin(np.pi * time_ps / 100) ** 2)
    channels, field = len(offsets_ghz), 0
    digits, turns = sent or (rng.integers(2, size=(channels, symbols)), rng.random(channels))
    for data, turn, offset_ghz in zip(digits, turns, offsets_ghz, strict=True):
        levels = np.sqrt(2) * data if modulation == "ook" else 1 - 2 * data
        carrier = np.exp(2j * np.pi * (turn - offset_ghz / 1e3 * time_ps))
        field = field + levels.repeat(samples) * carver * carrier
    field = field * np.sqrt(power_mw / 1e3 / np.mean(carver**2))

    omega, own, delay_ps = 2 * np.pi * thz, 2 * np.pi * offsets_ghz[0] / 1e3, 0
    for _ in range(link[0] if link else 0):
        _, length, loss_db, dispersion, slope, gamma, steps = link
        alpha, step, beta2 = loss_db / 4.3429448, length / steps, dispersion * PS2_PER_PS_NM
        beta3 = PS2_PER_PS_NM**2 * (slope + 2 * dispersion / 1550)
        half = np.exp(1j * (beta2 * omega**2 / 2 + beta3 * omega**3 / 6) * step / 2)
        lines = np.fft.fft(field)
        for index in range(steps):
            field = np.fft.ifft(lines * half)
            weight = np.exp(-alpha * index * step) * -np.expm1(-alpha * step) / alpha
            lines = np.fft.fft(field * np.exp(1j * gamma * weight * np.abs(field) ** 2)) * half
        field = np.fft.ifft(lines * np.exp(-1j * beta2 * length * omega**2 / 2))
        delay_ps += beta3 * length * own**2 / 2

    density = power_mw / 1e3 / (2 * 0.0125 * 10 ** (osnr_db / 10))  # W/THz
    field = field + np.sqrt(density * samples / 100 / 2) * (
        rng.standard_normal((size, 2)) @ [1, 1j]
    )
    lines = np.fft.fft(field * np.exp(1j * own * time_ps)) * np.exp(-1j * omega * delay_ps)
    filtered = np.fft.ifft(lines * 2 ** (-2 * (thz / 0.018) ** 2))
    delayed = filtered if modulation == "ook" else np.roll(filtered, samples)
    lines = np.fft.fft((filtered * delayed.conj()).real) * 2 ** (-((thz / 0.0065) ** 2) / 2)
    high = digits[0] == (1 if modulation == "ook" else np.roll(digits[0], 1))
    return high, 1e3 * np.fft.ifft(lines).real[samples // 2 :: samples]
