"""A scenario in SI units: its noise levels, its OSNR and its cached propagation."""
