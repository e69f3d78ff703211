"""The conversions from a scenario's units."""

from math import log

NEPERS_PER_DB = log(10) / 10
S_M_PER_PS_NM = 1e-3


def scaled(value: float | None, unit: float) -> float | None:
    return None if value is None else value * unit


def watts(dbm: float | None) -> float | None:
    return None if dbm is None else 1e-3 * 10 ** (dbm / 10)
