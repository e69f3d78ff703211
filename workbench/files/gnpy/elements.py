"""The elements of a route."""

from dataclasses import dataclass, field

from ...errors import InputError
from .amplifier_types import AmplifierType, AmplifierTypes
from .equipment import DESIGN_BAND_KEYS, Equipment
from .fibers import Fiber, read_fiber
from .fields import LEVEL_DB, LOSS_DB, Fields
from .network import FIBERS
from .roadms import Roadm


@dataclass
class Transceiver:
    uid: str
    params: Fields


@dataclass
class Joint:
    """GNPy's Fused: a loss, beside which no amplifier is inserted."""

    uid: str
    loss_db: float


@dataclass
class Amplifier:
    """As the file gives it. What is None is left to the design.

    `offset_db` is its output over the reference power, ahead of its output attenuator.
    """

    uid: str
    variety: AmplifierType | None = None
    allowed_types: list[str] = field(default_factory=list)
    is_multiband: bool | None = None
    gain_db: float | None = None
    offset_db: float | None = None
    input_voa_db: float = 0.0
    output_voa_db: float | None = None


Element = Transceiver | Joint | Amplifier | Fiber | Roadm


def _amplifier(uid: str, element: Fields, equipment: Equipment, types: AmplifierTypes) -> Amplifier:
    name, settings = element.text("type_variety", "default"), element.table("operational")
    unnamed = name == "default" and name not in equipment.names("Edfa")
    amplifier = Amplifier(
        uid=uid,
        variety=None if unnamed else types.named(name, element.where),
        allowed_types=element.texts("variety_list"),
        is_multiband=False,
        gain_db=settings.optional("gain_target", LEVEL_DB, "dB"),
        offset_db=settings.optional("delta_p", LEVEL_DB, "dB"),
        input_voa_db=settings.number("in_voa", LOSS_DB, "dB", 0),
        output_voa_db=settings.optional("out_voa", LOSS_DB, "dB"),
    )
    if settings.optional("tilt_target", LEVEL_DB, "dB"):
        equipment.remarks.add("tilt", "Gains are flat, without the tilt_target of", uid)
    settings.report_unread(equipment.remarks)
    element.table("params").report_unread(equipment.remarks)
    return amplifier


def _multiband(uid: str, element: Fields, equipment: Equipment, types: AmplifierTypes) -> Amplifier:
    """Its amplifier for the comb's band."""
    equipment.remarks.add("multiband", "Only the band of the comb is taken from", uid)
    name, allowed = element.text("type_variety", ""), element.texts("variety_list")
    if not (parts := element.tables("amplifiers")):
        return Amplifier(uid, allowed_types=[name] if name else allowed, is_multiband=True)
    centre_hz = equipment.spectrum.comb.centre_hz
    for part in parts:
        if types.named(part.text("type_variety"), part.where).covers(centre_hz, centre_hz):
            amplifier = _amplifier(uid, part, equipment, types)
            amplifier.is_multiband = True
            part.report_unread(equipment.remarks)
            return amplifier
    raise InputError(f"{element.where} has no amplifier for the comb at {centre_hz / 1e12:g} THz.")


def read_element(
    uid: str, kind: str, fields: Fields, equipment: Equipment, types: AmplifierTypes
) -> Element:
    remarks = equipment.remarks
    if kind in FIBERS:
        element = read_fiber(uid, kind, fields, equipment)
    elif kind == "Edfa":
        element = _amplifier(uid, fields, equipment, types)
    elif kind == "Multiband_amplifier":
        element = _multiband(uid, fields, equipment, types)
    elif kind == "Roadm":
        variety = equipment.entry(kind, fields.text("type_variety", "default"), fields.where)
        element = Roadm(uid, fields.table("params"), variety, equipment)
    elif kind == "Fused":
        params = fields.table("params")
        if not params.has("loss"):
            remarks.add("joint", "With no loss given, a fused joint has GNPy's 1 dB", uid)
        element = Joint(uid, params.number("loss", LOSS_DB, "dB", 1))
        params.report_unread(remarks)
    else:
        element = Transceiver(uid, fields.table("params"))
        element.params.report_unread(remarks, *DESIGN_BAND_KEYS)
    fields.report_unread(remarks, "metadata", "name")
    return element
