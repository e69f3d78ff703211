"""How often the 95 % intervals and bands of `calibrate` cover the truth, on simulated data.

    python benchmarks/fit_coverage.py [FITS]

Each fit has three keys, starts from the scenario's nominal values, and gets new Gaussian scatter.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import workbench as wb

TRUTH = {
    "noise.noise_figure_db": 6.0,
    "link.fibers.gamma_w_km": 1.5,
    "receiver.transceiver_snr_db": 20.0,
}
# Launch powers in dBm, and the scatter of Q in dB.
CASES = [(range(-5, 5), 0.05), (range(-4, 5, 2), 0.1)]


def coverage(powers_dbm: range, scatter_db: float, fits: int) -> pd.Series:
    """The hits of each key's interval; and of the band, by a new point at the lowest power."""
    nominal = wb.Scenario.load("16qam_comb")
    true = nominal.updated({key.replace("fibers.", "fibers[0]."): x for key, x in TRUTH.items()})
    exact = wb.snr_curve(true, powers_dbm, method="egn")[["launch_power_dbm", "q_db"]]
    rng, hits = np.random.default_rng(1), []
    for _ in range(fits):
        measured = exact.assign(q_db=exact.q_db + rng.normal(0, scatter_db, len(exact)))
        fit = wb.calibrate(nominal, measured, list(TRUTH))
        hit = {key: low <= TRUTH[key] <= high for key, (low, high) in fit.intervals.items()}
        band, new_db = fit.predict(powers_dbm[0]).iloc[0], exact.q_db[0] + rng.normal(0, scatter_db)
        hits.append(hit | {"band": band.low_db <= new_db <= band.high_db})
    return pd.DataFrame(hits).sum()


if __name__ == "__main__":
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    for powers, scatter in CASES:
        print(f"{len(powers)} powers, a scatter of {scatter} dB; covered in {count} fits:")
        print(coverage(powers, scatter, count).to_string(), flush=True)
