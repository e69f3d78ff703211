"""Formats, patterns, pulses, fibres, amplifiers and filters: arrays in SI units.

A field is held as the coefficients c_m of v(t) = Σ c_m exp(+jω_m t), in √W and in FFT order. They
are called its lines.
"""
