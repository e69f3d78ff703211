"""The equipment file's types of amplifier, and their noise figures."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf, log10

import numpy as np

from ...errors import InputError
from .equipment import Equipment, frequency_range
from .fields import LEVEL_DB, Fields, Range
from .remarks import Remarks, shown

# The noise figure in dB, from the gain in dB and the input power in dBm for each 50 GHz.
FigureModel = Callable[[float, float], float]

_USUAL_BAND_HZ = (191.275e12, 196.125e12)
_MAX_BANDS = 10
_FIGURE_DB = (-10, 50)
_PHOTON_NOISE_DBM = -58  # hν in 0.1 nm
_BY_INPUT_POWER = ("openroadm", "openroadm_preamp")
_MODELS = ("variable_gain", "fixed_gain", "advanced_model", *_BY_INPUT_POWER, "openroadm_booster")
_MODELS += ("dual_stage", "multi_band")


def _linear(value_db: float) -> float:
    return 10 ** (min(value_db, 1000) / 10)


@dataclass(frozen=True)
class AmplifierType:
    """`ripple_db` is that of the noise figure, at even steps across the band."""

    name: str
    entry: Fields
    band_hz: Range
    min_gain_db: float
    max_gain_db: float
    max_output_dbm: float
    figure_db: FigureModel
    follows_input: bool
    is_dual: bool
    is_raman: bool
    sets_own_voa: bool
    ripple_db: list[float]
    has_ripple: bool

    def covers(self, low_hz: float, high_hz: float) -> bool:
        return self.band_hz[0] <= low_hz and high_hz <= self.band_hz[1]

    def ripple_at(self, frequency_hz: float) -> float:
        frequencies_hz = np.linspace(*self.band_hz, len(self.ripple_db))
        return float(np.interp(frequency_hz, frequencies_hz, self.ripple_db))

    def report(self, remarks: Remarks) -> None:
        """For a type that the line uses."""
        if self.has_ripple:
            text = (
                "Gains are flat and noise figures are the centre channel's, without the ripple of"
            )
            remarks.add("ripple", text, self.name)
        if self.follows_input:
            text = "The noise figure stays that of this input power, where GNPy's follows it"
            remarks.add("openroadm", text, self.name)
        if self.is_raman:
            remarks.add("raman stage", "As in GNPy, a Raman stage is a lumped gain", self.name)
        if sum(self.entry.number(key, (0, 100), default=0) for key in ("pmd", "pdl")):
            remarks.add("polarization", "PMD and PDL are left out")
        self.entry.report_unread(remarks, "allowed_for_design")


def _polynomial(fields: Fields, key: str) -> Callable[[float], float]:
    """The highest power comes first."""
    any_size = (-1e6, 1e6)
    if all(isinstance(item, dict) for item in fields.items(key)):
        terms = sorted(fields.tables(key), key=lambda term: term.number("coef_order", (0, 20)))
        coefficients = [term.number("nf_coef", any_size) for term in terms]
    else:
        coefficients = fields.numbers(key, any_size)
    if not 0 < len(coefficients) <= 20:
        raise fields.refuse(key, "a list of 1 to 20 coefficients")
    return lambda x: float(np.polyval(coefficients, x))


def _two_coils(entry: Fields, min_gain_db: float, max_gain_db: float) -> FigureModel:
    """F = F₁ + K/g, which is nf_min at the highest flat gain and nf_max at the lowest.

    g is the gain ahead of the second coil. It falls 2 dB for each dB below the highest flat gain.
    """
    best_db = entry.number("nf_min", _FIGURE_DB, "dB")
    best, worst = _linear(best_db), _linear(entry.number("nf_max", (best_db, 50), "dB"))
    reach = _linear(2 * (max_gain_db - min_gain_db)) - 1
    if worst - best >= best * reach and worst > best:
        raise InputError(
            f"no amplifier of two coils goes from nf_min to nf_max of {entry.where} between its "
            "gain_flatmax and gain_min: widen the gains, or make its type_def fixed_gain."
        )
    second = (worst - best) / reach if reach else 0.0

    def figure_db(gain_db: float, _: float) -> float:
        below_db = max_gain_db - gain_db
        return 10 * log10(best - second + second * _linear(below_db + max(below_db, 0)))

    return figure_db


def _one_stage(model: str, entry: Fields, details: Fields, gains_db: Range) -> FigureModel:
    match model:
        case "variable_gain":
            return _two_coils(entry, *gains_db)
        case "fixed_gain":
            fixed_db = entry.number("nf0", _FIGURE_DB, "dB")
            return lambda *_: fixed_db
        case "advanced_model":
            fitted_db = _polynomial(details, "nf_fit_coeff")
            return lambda gain_db, _: fitted_db(min(gain_db - gains_db[1], 0))
        case "openroadm":
            osnr_db = _polynomial(entry, "nf_coef")
            return lambda _, dbm: dbm - _PHOTON_NOISE_DBM - osnr_db(dbm)
        case "openroadm_preamp":
            return lambda _, dbm: dbm - _PHOTON_NOISE_DBM - min((4 * dbm + 275) / 7, 33)
        case _:  # OpenROADM counts a booster's noise in the preamplifier's
            return lambda *_: -inf


def _padded(figure_db: FigureModel, min_gain_db: float) -> FigureModel:
    """An attenuator at the input makes a gain below the lowest."""
    return lambda gain_db, dbm: (
        figure_db(max(gain_db, min_gain_db), dbm) + max(min_gain_db - gain_db, 0)
    )


def _in_series(first: AmplifierType, second: AmplifierType) -> FigureModel:
    """Friis's formula, with the first stage at its highest flat gain."""

    def figure_db(gain_db: float, dbm: float) -> float:
        first_db = first.max_gain_db
        total = _linear(first.figure_db(first_db, dbm))
        total += _linear(second.figure_db(gain_db - first_db, dbm) - first_db)
        return 10 * log10(total) if total else -inf

    return figure_db


class AmplifierTypes:
    """Each is read when it is first asked for."""

    def __init__(self, equipment: Equipment) -> None:
        self._equipment = equipment
        self._read: dict[str, AmplifierType] = {}

    def _entry(self, name: str, user: str) -> tuple[Fields, str]:
        entry = self._equipment.entry("Edfa", name, user)
        return entry, entry.choice("type_def", _MODELS, "variable_gain")

    def is_multiband(self, name: str, user: str) -> bool:
        return self._entry(name, user)[1] == "multi_band"

    def members(self, name: str, user: str) -> list[AmplifierType]:
        """The type itself, or that of each band of a multiband type."""
        entry, model = self._entry(name, user)
        names = entry.texts("amplifiers", _MAX_BANDS) if model == "multi_band" else [name]
        return [self.named(each, user) for each in names]

    @cached_property
    def allowed_for_design(self) -> list[str]:
        names = self._equipment.names("Edfa")
        return [name for name in names if self._entry(name, "")[0].flag("allowed_for_design")]

    def named(self, name: str, user: str) -> AmplifierType:
        if name not in self._read:
            self._read[name] = self._type(name, user)
        return self._read[name]

    def _details(self, entry: Fields, model: str) -> Fields:
        """The further file that a type may name."""
        needed = model == "advanced_model"
        key = "advanced_config_from_json" if needed else "default_config_from_json"
        name = entry.text(key, None if needed else "")
        if name and (details := self._equipment.file_beside(name)):
            return details
        if needed:
            raise InputError(
                f"the noise figure of {entry.where} is in {shown(name)}. Put that file beside the "
                "equipment file and import by path, or make the type_def fixed_gain, with an nf0."
            )
        if name:
            text = "Not found beside the equipment file, so its band and ripple are left out"
            self._equipment.remarks.add("missing file", text, name)
        return Fields({}, entry.where)

    def _stage(self, entry: Fields, key: str) -> AmplifierType:
        if self._entry(entry.text(key), entry.where)[1] not in _MODELS[:-2]:
            raise entry.refuse(key, "a type of one stage and one band")
        return self.named(entry.text(key), entry.where)

    def _type(self, name: str, user: str) -> AmplifierType:
        entry, model = self._entry(name, user)
        if model == "multi_band":
            raise InputError(f"{user} needs a type of one band, and {entry.where} is multi_band.")
        details = self._details(entry, model)
        min_gain_db = entry.number("gain_min", LEVEL_DB, "dB")
        follows_input = model in _BY_INPUT_POWER
        if model == "dual_stage":
            first, last = (self._stage(entry, f"{key}_variety") for key in ("preamp", "booster"))
            max_gain_db, max_output_dbm = first.max_gain_db + last.max_gain_db, last.max_output_dbm
            figure_db = _in_series(first, last)
            follows_input = first.follows_input or last.follows_input
        else:
            max_gain_db = entry.number("gain_flatmax", (min_gain_db, 100), "dB")
            max_output_dbm = entry.number("p_max", LEVEL_DB, "dBm")
            gains_db = min_gain_db, max_gain_db
            figure_db = _padded(_one_stage(model, entry, details, gains_db), min_gain_db)
        ripple_db = details.numbers("nf_ripple", LEVEL_DB, "dB") or [0.0]
        return AmplifierType(
            name=name,
            entry=entry,
            band_hz=frequency_range(entry.or_else(details, "f_min", "f_max"), _USUAL_BAND_HZ),
            min_gain_db=min_gain_db,
            max_gain_db=max_gain_db,
            max_output_dbm=max_output_dbm,
            figure_db=figure_db,
            follows_input=follows_input,
            is_dual=model == "dual_stage",
            is_raman=entry.flag("raman"),
            sets_own_voa=entry.flag("out_voa_auto"),
            ripple_db=ripple_db,
            has_ripple=any(ripple_db + details.numbers("gain_ripple", LEVEL_DB, "dB")),
        )
