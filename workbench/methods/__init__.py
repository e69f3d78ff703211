"""The ways to find a BER. `base.py` is their interface, and `table.py` has their names."""
