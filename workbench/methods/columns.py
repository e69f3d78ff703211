"""A BER in the forms that tables give it."""

from math import log

import numpy as np
from scipy.special import ndtri_exp

from ..optics.grid import Real


def q_db(log_ber: Real) -> Real:
    """20 log₁₀ Q, where BER = ½ erfc(Q/√2). NaN from a BER of ½ up."""
    q = -ndtri_exp(log_ber)
    return 20 * np.log10(np.where(q > 0, q, np.nan))


def ber_columns(log_ber: Real) -> dict[str, Real]:
    return {"ber": np.exp(log_ber), "log10_ber": log_ber / log(10), "q_db": q_db(log_ber)}
