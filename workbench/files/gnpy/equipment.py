"""The equipment file: its comb, its rules for spans, and types of fibre, amplifier and ROADM."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from .fields import (
    FREQUENCY_HZ,
    LEVEL_DB,
    LOSS_DB,
    MAX_LIST_ITEMS,
    SPACING_HZ,
    Fields,
    Range,
    Source,
    read_json,
)
from .remarks import Remarks, shown, some_of

OSNR_DB = (-30, 200)
METRES = {"km": 1e3, "m": 1.0}
DESIGN_BAND_KEYS = ("design_bands", "per_degree_design_bands", "per_degree_design_bands_targets")


@dataclass(frozen=True)
class Band:
    """It has a channel at `low_hz`, and one every `spacing_hz` up to `high_hz`."""

    low_hz: float
    high_hz: float
    spacing_hz: float

    @property
    def channels(self) -> int:
        return int((self.high_hz - self.low_hz) / self.spacing_hz + 1e-9) + 1

    @property
    def centre_hz(self) -> float:
        """Of the centre channel."""
        return self.low_hz + self.channels // 2 * self.spacing_hz


def frequency_range(fields: Fields, default: Range | None = None) -> Range:
    low_hz = fields.number("f_min", FREQUENCY_HZ, "Hz", default and default[0])
    return low_hz, fields.number("f_max", (low_hz, FREQUENCY_HZ[1]), "Hz", default and default[1])


@dataclass(frozen=True)
class Spectrum:
    """The entry SI. Amplifiers are set about `reference_dbm` a channel."""

    comb: Band
    symbol_rate_hz: float
    roll_off: float
    reference_dbm: float
    transmitted_dbm: float
    osnr_db: float
    counts_for_design: bool


@dataclass(frozen=True)
class SpanRules:
    """The entry Span. `offsets_db` has the lowest and highest offset of power, and its step."""

    power_mode: bool
    offsets_db: list[float]
    reference_loss_db: float
    power_slope: float
    padding_db: float
    ageing_db: float
    connector_in_db: float
    connector_out_db: float
    max_length_m: float
    extended_gain_db: float
    raman_loss_db_km: float
    voa_margin_db: float
    voa_step_db: float


def _report_defaults(fields: Fields, defaults: Mapping[str, object], remarks: Remarks) -> None:
    for key, value in defaults.items():
        if not fields.has(key):
            remarks.add("default", "Absent, so GNPy's defaults are taken", f"{key} = {value}")


def _sweep(fields: Fields, stem: str) -> list[float]:
    """First, last and step, or nothing."""
    if fields.has(f"{stem}_dict_db"):
        table = fields.table(f"{stem}_dict_db")
        return [table.number(key, LEVEL_DB, "dB") for key in ("min_value", "max_value", "step")]
    if len(values := fields.numbers(f"{stem}_db", LEVEL_DB, "dB")) not in (0, 3):
        raise fields.refuse(f"{stem}_db", "[lowest, highest, step]")
    return values


def _spectrum(fields: Fields, remarks: Remarks) -> Spectrum:
    defaults = {"f_min": "191.35 THz", "f_max": "196.1 THz", "spacing": "50 GHz"}
    defaults |= {"baud_rate": "32 GBd", "roll_off": 0.15, "power_dbm": 0, "tx_osnr": "45 dB"}
    _report_defaults(fields, defaults, remarks)
    spacing_hz = fields.number("spacing", SPACING_HZ, "Hz", 50e9)
    reference_dbm = fields.number("power_dbm", (-90, 50), "dBm", 0)
    spectrum = Spectrum(
        comb=Band(*frequency_range(fields, (191.35e12, 196.1e12)), spacing_hz),
        symbol_rate_hz=fields.number("baud_rate", (1e7, min(spacing_hz, 1e12)), "Bd", 32e9),
        roll_off=fields.number("roll_off", (0, 1), default=0.15),
        reference_dbm=reference_dbm,
        transmitted_dbm=fields.number("tx_power_dbm", (-90, 50), "dBm", reference_dbm),
        osnr_db=fields.number("tx_osnr", OSNR_DB, "dB", 45),
        counts_for_design=fields.flag("use_si_channel_count_for_design"),
    )
    if margin_db := fields.optional("sys_margins", LEVEL_DB, "dB"):
        remarks.add(
            "margin", "No margin is taken off the results", f"sys_margins = {margin_db:g} dB"
        )
    if any(_sweep(fields, "power_range")[:2]):
        remarks.add("sweep", "The line is at power_dbm, without the sweep of power_range_db")
    fields.report_unread(remarks, "type_variety")
    return spectrum


def _span_rules(fields: Fields, remarks: Remarks) -> SpanRules:
    _report_defaults(fields, {"power_mode": "true", "padding": "10 dB"}, remarks)
    unit_m = METRES[fields.choice("length_units", tuple(METRES), "km")]
    rules = SpanRules(
        power_mode=fields.flag("power_mode", True),
        offsets_db=_sweep(fields, "delta_power_range"),
        reference_loss_db=fields.number("span_loss_ref", LOSS_DB, "dB", 20),
        power_slope=fields.number("power_slope", (-10, 10), default=0.3),
        padding_db=fields.number("padding", LOSS_DB, "dB", 10),
        ageing_db=fields.number("EOL", LOSS_DB, "dB", 0),
        connector_in_db=fields.number("con_in", LOSS_DB, "dB", 0),
        connector_out_db=fields.number("con_out", LOSS_DB, "dB", 0),
        max_length_m=fields.number("max_length", (1, 1e12), default=150e3 / unit_m) * unit_m,
        extended_gain_db=fields.number("target_extended_gain", LEVEL_DB, "dB", 2.5),
        raman_loss_db_km=fields.number("max_fiber_lineic_loss_for_raman", LOSS_DB, "dB/km", 0.25),
        voa_margin_db=fields.number("voa_margin", LOSS_DB, "dB", 1),
        voa_step_db=fields.number("voa_step", LOSS_DB, "dB", 0.5),
    )
    fields.report_unread(remarks, "type_variety", "max_loss")  # GNPy does not act on max_loss
    return rules


class Equipment:
    """A type is checked only if the route uses it."""

    def __init__(self, source: Source, remarks: Remarks) -> None:
        self.remarks = remarks
        self._path = None if isinstance(source, bytes) else source
        file = read_json(source, "the equipment file", remarks)
        if file.has("elements"):
            raise InputError("the equipment file holds a network: are the two files swapped?")
        self._types = {
            kind: self._by_name(file, kind)
            for kind in ("SI", "Span", "Edfa", "Fiber", "RamanFiber", "Roadm")
        }
        file.report_unread(remarks, "Transceiver", "library-information")
        self.spectrum = _spectrum(self._main_entry("SI"), remarks)
        self.rules = _span_rules(self._main_entry("Span"), remarks)
        self.band_count = len(self._types["SI"])

    def _by_name(self, file: Fields, kind: str) -> dict[str, Fields]:
        entries = {}
        for entry in file.tables(kind):
            name = entry.text("type_variety", "default")
            entry.where = kind if name == "default" else f"{kind} type {shown(name)}"
            for each in [*entry.texts("other_name"), name]:
                if each in entries:
                    self.remarks.add("repeated", "Given twice, so the last one holds", entry.where)
                entries[each] = entry
            if len(entries) > MAX_LIST_ITEMS:
                raise InputError(f"{kind} has more than the limit of {MAX_LIST_ITEMS:,} types.")
        return entries

    def _main_entry(self, kind: str) -> Fields:
        if not (entries := self._types[kind]):
            raise InputError(f"the equipment file has no entry under {kind}, which GNPy needs too.")
        main = entries.get("default") or next(iter(entries.values()))
        if others := [entry.where for entry in entries.values() if entry is not main]:
            self.remarks.add("entries", "Only the default SI and Span are used, and not", *others)
        return main

    def names(self, kind: str) -> list[str]:
        return list(self._types[kind])

    def entry(self, kind: str, name: str, user: str) -> Fields:
        if name not in self._types[kind]:
            raise InputError(
                f"{user} needs the {kind} type {shown(name)!r}, which the equipment file lacks. "
                f"It has {some_of(self.names(kind), 30) or 'none'}."
            )
        return self._types[kind][name]

    def file_beside(self, name: str) -> Fields | None:
        """Only a plain file in the equipment file's folder is opened, and none for an upload."""
        if self._path is None:
            return None
        path = Path(self._path).parent / Path(name).name
        return read_json(path, shown(name), self.remarks) if os.path.isfile(path) else None
