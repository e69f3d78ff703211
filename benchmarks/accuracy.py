"""The default solver's true error, and its own estimate of it, on random links.

The truth is the same solver at a tolerance ten times tighter.
"""

import sys
import time
import warnings

import numpy as np
from random_links import random_link

import workbench as wb


def main(links: int) -> None:
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    errors, estimates = [], []
    print("seed  format  pulse  samples  steps  seconds  log10 BER   error  estimate")
    for seed in range(links):
        scenario = random_link(seed)
        start = time.perf_counter()
        curve = wb.ber_curve(scenario, range(8, 31))
        seconds = time.perf_counter() - start
        point = curve.iloc[(curve.log10_ber + 15).abs().argmin()]
        tight = wb.ber_curve(scenario.updated({"numerics.tolerance": 1e-3}), point.osnr_db)
        errors.append(abs(point.ber / tight.ber[0] - 1))
        estimates.append(point.relative_error)
        print(
            f"{seed:4}  {scenario.transmitter.modulation:6}  {scenario.transmitter.pulse:5}"
            f"{curve.attrs['samples_per_symbol']:9}{curve.attrs['steps']:7}{seconds:9.2f}"
            f"{point.log10_ber:11.1f}{errors[-1]:8.2%}{estimates[-1]:10.2%}",
            flush=True,
        )
    ratios = np.array(errors) / estimates
    print(f"Error: median {np.median(errors):.2%}, largest {max(errors):.2%}")
    print(f"Within the estimate: {np.sum(ratios <= 1)} of {links}; at most {max(ratios):.1f} times")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40)
