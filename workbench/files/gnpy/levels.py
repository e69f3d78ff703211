"""The designed line with the comb in it: each gain, loss and noise figure as it turns out."""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil, floor, log10

from ...errors import InputError
from .amplifier_types import AmplifierTypes
from .design import CUT_GAIN, Design, SetAmplifier
from .elements import Element, Joint, Transceiver
from .equipment import Band, Equipment
from .fibers import Fiber
from .remarks import Remarks
from .roadms import Crossing, Roadm


@dataclass(frozen=True)
class Gain:
    """`output_dbm` is a channel's. An amplifier with no noise has a figure of -∞."""

    uid: str
    gain_db: float
    figure_db: float
    output_dbm: float


@dataclass(frozen=True)
class Loss:
    loss_db: float


@dataclass(frozen=True)
class LoadedLine:
    """`osnr_db` is of the noise that the transmitter and the ROADMs add."""

    comb: Band
    steps: list[Fiber | Gain | Loss]
    osnr_db: float


def _crossings(line: list[Element]) -> dict[int, Crossing]:
    found = {}
    for index, roadm in enumerate(line):
        if isinstance(roadm, Roadm):
            way = "add" if index == 1 else "drop" if index == len(line) - 2 else "express"
            found[index] = roadm.crossing(line[index - 1].uid, line[index + 1].uid, way)
    return found


def _designed(
    line: list[Element], crossings: dict[int, Crossing], equipment: Equipment, types: AmplifierTypes
) -> dict[int, SetAmplifier]:
    nodes = [index for index, each in enumerate(line) if isinstance(each, Roadm | Transceiver)]
    found = {}
    for first, last in pairwise(nodes):
        sent_dbm = crossings[first].target_dbm if first else equipment.spectrum.transmitted_dbm
        design = Design(line[first : last + 1], sent_dbm, equipment, types)
        found |= {first + index: each for index, each in design.amplifiers().items()}
    return found


def _carried(comb: Band, amplifiers: list[SetAmplifier], remarks: Remarks) -> Band:
    """The channels whose whole slots are in the band of every amplifier."""
    first, last = 0, comb.channels - 1
    for amplifier in amplifiers:
        low, high = ((edge - comb.low_hz) / comb.spacing_hz for edge in amplifier.variety.band_hz)
        first, last = max(first, ceil(low + 0.5 - 1e-9)), min(last, floor(high - 0.5 + 1e-9))
        if first > last:
            raise InputError(
                f"no channel of SI, from {comb.low_hz / 1e12:g} to {comb.high_hz / 1e12:g} THz, "
                f"is within f_min and f_max of {amplifier.variety.entry.where} and those before it."
            )
    if dropped := comb.channels - (last - first + 1):
        text = "As in GNPy, channels outside the amplifiers' band are left out"
        remarks.add("band", text, f"{dropped} of {comb.channels}")
    low_hz, high_hz = (comb.low_hz + index * comb.spacing_hz for index in (first, last))
    return Band(low_hz, high_hz, comb.spacing_hz)


def _gain(amplifier: SetAmplifier, input_dbm: float, comb: Band, remarks: Remarks) -> Gain:
    uid, variety = amplifier.uid, amplifier.variety
    gain_db = min(amplifier.gain_db, variety.max_output_dbm - input_dbm - 10 * log10(comb.channels))
    if (cut_db := amplifier.gain_db - gain_db) > 0.005:
        remarks.add("cut gain", CUT_GAIN, f"{uid} ({cut_db:.2f} dB)")
    if gain_db < variety.min_gain_db - 0.005 and not variety.is_dual:
        text = "As in GNPy, a gain below gain_min raises the noise figure"
        remarks.add("low gain", text, f"{uid} ({variety.min_gain_db - gain_db:.2f} dB)")
    variety.report(remarks)
    figure_db = variety.figure_db(gain_db, input_dbm + 10 * log10(50e9 / comb.spacing_hz))
    return Gain(uid, gain_db, figure_db + variety.ripple_at(comb.centre_hz), input_dbm + gain_db)


def _osnr_db(crossings: dict[int, Crossing], equipment: Equipment) -> float:
    own_db = equipment.spectrum.osnr_db
    others_db = [each.osnr_db for each in crossings.values() if each.osnr_db is not None]
    if not others_db:
        return own_db
    equipment.remarks.add("roadm noise", "transmitter.osnr_db includes the ROADMs' add/drop noise")
    return -10 * log10(sum(10 ** (-each / 10) for each in [own_db, *others_db]))


def loaded(line: list[Element], equipment: Equipment, types: AmplifierTypes) -> LoadedLine:
    """Levels are the signal's. GNPy's ROADMs and p_max also count the noise in a channel."""
    remarks, crossings = equipment.remarks, _crossings(line)
    amplifiers = _designed(line, crossings, equipment, types)
    comb = _carried(equipment.spectrum.comb, list(amplifiers.values()), remarks)
    level_dbm = equipment.spectrum.transmitted_dbm
    steps: list[Fiber | Gain | Loss] = []
    for index, element in enumerate(line):
        if isinstance(element, Fiber):
            steps.append(element)
            level_dbm -= element.loss_db(comb.centre_hz)
        elif isinstance(element, Joint):
            steps.append(Loss(element.loss_db))
            level_dbm -= element.loss_db
        elif amplifier := amplifiers.get(index):
            gain = _gain(amplifier, level_dbm - amplifier.input_voa_db, comb, remarks)
            steps += [Loss(amplifier.input_voa_db), gain, Loss(amplifier.output_voa_db)]
            level_dbm = gain.output_dbm - amplifier.output_voa_db
        elif crossing := crossings.get(index):
            text = "ROADMs are flat, fixed losses, so their outputs follow a change of launch power"
            remarks.add("roadm", text, element.uid)
            loss_db = max(level_dbm - crossing.target_dbm, crossing.least_loss_db)
            steps.append(Loss(loss_db))
            level_dbm -= loss_db
            if (short_db := crossing.target_dbm - level_dbm) > 0.005:
                text = "Too little power arrives for the target of"
                remarks.add("roadm target", text, f"{element.uid} ({short_db:.2f} dB short)")
    return LoadedLine(comb, steps, _osnr_db(crossings, equipment))
