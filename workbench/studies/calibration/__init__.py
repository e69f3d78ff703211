"""Fitting any few keys of a scenario to measurements."""
