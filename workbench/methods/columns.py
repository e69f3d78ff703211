"""A BER in the forms that tables give it."""

from math import log
from statistics import NormalDist

import numpy as np
import scipy

from ..optics.grid import Real


def q_db(log_ber: Real) -> Real:
    """20 log₁₀ Q, where BER = ½ erfc(Q/√2). NaN from a BER of ½ up."""
    if np.size(log_ber) < 1000 and np.all((log_ber > -700) & (log_ber < -1e-9)):
        # scipy.special takes longer to load than a curve to compute.
        q = -np.vectorize(NormalDist().inv_cdf, [float])(np.exp(log_ber))
    else:
        q = -scipy.special.ndtri_exp(log_ber)
    return 20 * np.log10(np.where(q > 0, q, np.nan))


def ber_columns(log_ber: Real) -> dict[str, Real]:
    return {"ber": np.exp(log_ber), "log10_ber": log_ber / log(10), "q_db": q_db(log_ber)}
