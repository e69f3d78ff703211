"""The compiled split step. `propagation/statement.py` says the same in a few lines of NumPy.

A field of N samples is folded into N/L vectors of L lanes, with real and imaginary parts apart.
Its FFT is one of length N/L in every lane at once, then one of length L across the lanes.
Decimation in frequency one way and in time the other needs no reordering: the lines stay scrambled.
"""
