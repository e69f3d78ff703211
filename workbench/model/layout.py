"""The order of a link's Kerr effects, amplifiers and filters, which decides what a change reaches.

The models import this file, so it cannot name their types.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any


def has_kerr(fibers: list[Any]) -> bool:
    return any(fiber.gamma_w_km and fiber.length_km for fiber in fibers)


def span_loss_db(section: Any) -> float:
    """All of a span's losses, that of its filter too."""
    lumped_db = section.input_loss_db + section.output_loss_db + section.inline_filter_loss_db
    return lumped_db + sum(f.loss_db or (f.loss_db_km or 0) * f.length_km for f in section.fibers)


def span_residual_ps_nm(section: Any) -> float:
    if section.span_residual_ps_nm is not None:
        return section.span_residual_ps_nm
    return round(sum(fiber.dispersion_ps_nm_km * fiber.length_km for fiber in section.fibers), 9)


def sets_power(section: Any) -> bool:
    """Its amplifiers give one power, whatever reaches them."""
    return section.amplifier and section.output_power_dbm is not None


def makes_up_loss(section: Any) -> bool:
    """The gain of its amplifiers follows the loss ahead of them."""
    return section.amplifier and section.gain_db is None


@dataclass(frozen=True)
class Amplifier:
    """Its `stage` counts the Kerr spans and filters ahead of it: noise of one stage arrives alike.

    The booster has no section. The gain is None where an output power sets it.
    """

    section_index: int | None
    stage: int
    gain_db: float | None
    figure_db: float | None


@dataclass(frozen=True)
class Reach:
    """What a change of power meets, up to and with the first amplifier that sets the power."""

    kerr: bool = False
    stages: tuple[int, ...] = ()  # the lowest and the highest of its amplifiers
    receiver: bool = False

    def with_amplifiers(self, stages: Iterable[int]) -> "Reach":
        stages = [*stages, *self.stages]
        return replace(self, stages=(min(stages), max(stages)) if stages else ())


class Layout:
    """Sections go by their index, with the link's own spans as 0. Two spans stand for any more."""

    def __init__(self, link: Any) -> None:
        self.sections = sections = [link, *link.sections]
        self.runs = [section for section in sections if section.spans]
        self.kerr_in = [bool(each.spans) and has_kerr(each.fibers) for each in sections]
        self.kerr_sections = [index for index, kerr in enumerate(self.kerr_in) if kerr]
        # The stages at which each section has amplifiers, or would have them.
        self.stages_of: list[list[int]] = []
        self.last_stage = 0
        for section, kerr in zip(sections, self.kerr_in, strict=True):
            self.stages_of.append([])
            for _ in range(min(section.spans, 2)):
                self.stages_of[-1].append(self.last_stage + kerr)
                self.last_stage += kerr + (section.inline_filter_ghz is not None)
        self.amplifiers = self._amplifiers(link)
        self.stages = {each.stage for each in self.amplifiers}
        self.amplified_sections = {each.section_index for each in self.amplifiers}
        self.has_own_figures = any(each.figure_db is not None for each in self.amplifiers)
        self.has_gain = any(each.gain_db is None or each.gain_db > 0 for each in self.amplifiers)
        self._reach_from = self._reaches()

    def _amplifiers(self, link: Any) -> list[Amplifier]:
        found = []
        if link.booster and link.booster_gain_db is not None:
            found.append(Amplifier(None, 0, link.booster_gain_db, None))
        elif link.booster and self.runs:
            found.append(Amplifier(None, 0, span_loss_db(self.runs[0]), None))
        for index, section in enumerate(self.sections):
            gain_db = section.gain_db
            if gain_db is None and not sets_power(section):
                gain_db = span_loss_db(section)
            for stage in self.stages_of[index] if section.amplifier else ():
                found.append(Amplifier(index, stage, gain_db, section.noise_figure_db))
        return found

    def _reaches(self) -> list[Reach]:
        found = [Reach(receiver=True)]
        for index, section in reversed(list(enumerate(self.sections))):
            stages, beyond = self.stages_of[index] * section.amplifier, found[-1]
            if stages and sets_power(section):
                stages, beyond = stages[:1], Reach()
            reach = beyond.with_amplifiers(stages)
            found.append(replace(reach, kerr=self.kerr_in[index] or beyond.kerr))
        return found[::-1]

    def reach_from(self, index: int) -> Reach:
        """Of a change at the input of a section. Beyond the last one lies the receiver."""
        return self._reach_from[index]

    def kerr_after_first_span_of(self, index: int) -> bool:
        repeats = self.sections[index].spans > 1 and self.kerr_in[index]
        return repeats or any(last > index for last in self.kerr_sections[-1:])

    @property
    def first_amplified(self) -> int:
        """The index of the first section with an amplifier: -1 for the booster."""
        index = self.amplifiers[0].section_index if self.amplifiers else len(self.sections)
        return -1 if index is None else index

    @property
    def kerr_after_an_amplifier(self) -> bool:
        if not self.amplifiers:
            return False
        first = self.first_amplified
        return bool(self.kerr_sections) if first < 0 else self.kerr_after_first_span_of(first)

    @property
    def usual_amplifiers(self) -> list[Amplifier]:
        """Those that have no noise figure of their own."""
        return [each for each in self.amplifiers if each.figure_db is None]
