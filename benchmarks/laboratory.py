"""The model against two public sets of measurements: the figures of docs/validation.md.

    python benchmarks/laboratory.py --line benchmark_regular_taps.csv [--full] [--chart FILE]
    python benchmarks/laboratory.py --transceivers ber_osnr.csv

--line is source_data/benchmark_regular_taps.csv of github.com/remifan/gdbp_study at 553577d:
Q. Fan, C. Lu and A. P. T. Lau, J. Lightwave Technol. 39, 7083 (2021).

--transceivers is data/ber-osnr.json of github.com/alibaba/alibaba-cloud-transport-system at
16e448c, set out as a table with the columns id, gosnr_dB and pre_fec_ber: Y. He and others,
J. Opt. Commun. Netw. 15, 638 (2023).
"""

import argparse
import warnings
from statistics import NormalDist

import numpy as np
import pandas as pd

import workbench as wb
from workbench.studies.calibration.result import Calibrated

NOISE_FIGURE, GAMMA = "noise.noise_figure_db", "link.fibers.gamma_w_km"
TRANSCEIVER, POWER_OFFSET = "receiver.transceiver_snr_db", "calibration.power_offset_db"
OSNR_OFFSET = "calibration.osnr_offset_db"
CENTRE = 4
# The symbol rates are published. The formats are not, and are assumed from the line rates.
TRANSCEIVERS = {
    "ot1": (69.0, [("qpsk", None)]),
    "ot2": (91.6, [("qpsk", None), ("16qam", 2.5), ("16qam", 3.0)]),
}


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)


def rms(values: pd.Series) -> float:
    return float(np.sqrt(np.mean(values**2)))


def measured(path: str, equalizer: str, **where: int) -> pd.DataFrame:
    table = wb.read_measurements(path, quantity="q_db", where={"Model": equalizer, **where})
    return table.assign(q_db=[20 * np.log10(-NormalDist().inv_cdf(ber)) for ber in table.ber])


def other_channels(fit: Calibrated, path: str) -> None:
    rows = {}
    for channel in range(1, 8):
        points = measured(path, "CDC", ChInd=channel)
        model = fit.predict(points.launch_power_dbm, channel=channel)
        missed = points.q_db - model.model_db
        # One more number for each channel: its own power, as if the comb were not flat.
        level = wb.calibrate(fit.scenario, points, [POWER_OFFSET])
        rows[channel] = {
            "mean": missed.mean(),
            "rms": rms(missed),
            "worst": missed[missed.abs().idxmax()],
            "in band": points.q_db.between(model.low_db, model.high_db).sum(),
            "own offset": level.values[POWER_OFFSET],
            "rms with it": level.rms_db,
        }
    show("Measured less predicted Q (dB), by channel", pd.DataFrame(rows).T)


def back_propagation(scenario: wb.Scenario, path: str, full: bool) -> None:
    plain = measured(path, "CDC", ChInd=CENTRE)
    powers_dbm = plain.launch_power_dbm
    gains = {name: measured(path, name, ChInd=CENTRE).q_db - plain.q_db for name in ("DBP", "GDBP")}
    every = measured(path, "DBP").q_db - measured(path, "CDC").q_db
    print(f"\nDBP gains {every.min():.2f} to {every.max():.2f} dB over all channels and powers.")
    undone = scenario.updated({"receiver.equalizer": "back-propagation"})
    one_step = undone.updated({"receiver.back_propagation_steps": 1})
    before = wb.snr_curve(scenario, powers_dbm, method="egn")
    for name, each in (("egn, ideal", undone), ("egn, a step a span", one_step)):
        gains[name] = wb.snr_curve(each, powers_dbm, method="egn").q_db - before.q_db
    show("Gain of Q from back-propagation (dB)", pd.DataFrame(gains).set_index(powers_dbm))
    for power_dbm in (1, -1) if full else ():
        both = [
            wb.snr_curve(each, power_dbm, method="monte-carlo").iloc[0]
            for each in (scenario, undone)
        ]
        print(
            f"monte-carlo at {power_dbm:g} dBm: Q {both[0].q_db:.3f} dB, and a gain of "
            f"{both[1].q_db - both[0].q_db:.3f} dB of Q or {both[1].snr_db - both[0].snr_db:.3f} "
            f"of SNR, each SNR ±{both[0].uncertainty_db:.2f} dB",
            flush=True,
        )


def line(path: str, full: bool, chart: str | None) -> None:
    nominal, centre = wb.Scenario.load("16qam_laboratory"), measured(path, "CDC", ChInd=CENTRE)
    blind = wb.snr_curve(nominal, centre.launch_power_dbm, method="egn").q_db
    fit = wb.calibrate(nominal, centre, [NOISE_FIGURE, GAMMA, TRANSCEIVER])
    table = fit.residuals.set_index("launch_power_dbm").assign(blind_db=blind.to_numpy())
    show("The centre channel", table[["measured_db", "blind_db", "model_db", "left_out_db"]])
    print(f"Blind: {rms(blind - centre.q_db):.2f} dB rms\n{fit}", *fit.warnings, sep="\n")
    for keys in ([NOISE_FIGURE, POWER_OFFSET, TRANSCEIVER], [NOISE_FIGURE, GAMMA]):
        print(wb.calibrate(nominal, centre, keys))
    if chart:
        wb.calibration_chart(fit).save(chart)
    other_channels(fit, path)
    back_propagation(fit.scenario, path, full)


def transceivers(path: str) -> None:
    for name, (rate_gbd, formats) in TRANSCEIVERS.items():
        points = wb.read_measurements(path, where={"id": name})
        for modulation, entropy_bits in formats:
            transmitter = wb.Transmitter(
                modulation=modulation,
                entropy_bits=entropy_bits,
                symbol_rate_gbd=rate_gbd,
                signal_polarizations=2,
            )
            fit = wb.calibrate(
                wb.Scenario(transmitter=transmitter), points, [OSNR_OFFSET, TRANSCEIVER]
            )
            table = fit.residuals[["osnr_db", "measured_db", "residual_db"]]
            show(f"{name} as {modulation}, shaped to {entropy_bits}\n{fit}", table.T)
            print(*fit.warnings, sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--line", metavar="FILE")
    parser.add_argument("--full", action="store_true", help="simulate back-propagation too")
    parser.add_argument("--chart", metavar="FILE", help="draw the calibrated centre channel")
    parser.add_argument("--transceivers", metavar="FILE")
    arguments = parser.parse_args()
    if not (arguments.line or arguments.transceivers):
        parser.error("give --line or --transceivers")
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    if arguments.transceivers:
        transceivers(arguments.transceivers)
    if arguments.line:
        line(arguments.line, arguments.full, arguments.chart)
