"""Pure functions on arrays, in SI units. Nothing here knows of Param, files or caches.

A field is held as the coefficients c_m of v(t) = Σ c_m exp(+jω_m t), in √W and in FFT order.
"""
