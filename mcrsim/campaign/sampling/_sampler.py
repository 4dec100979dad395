"""Draws faults as they would come: each in proportion to its rate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcrsim._errors import InputError
from mcrsim.arbiter import CHIPS, Circuit
from mcrsim.boards import REGISTERS, Kind, Site, port_names, supervisor_names
from mcrsim.campaign.experiment import Experiment, Labels, Persistence, injection_time
from mcrsim.machine import PRESET_FAULTS
from mcrsim.scenario import (
    Assumptions,
    CampaignSection,
    Chip,
    Fault,
    Mode,
    Scenario,
    design_of,
    logic_of,
    machine_sites,
    matching_sites,
)


@dataclass(frozen=True)
class Cause:
    """One way in which one type of chip on one board fails."""

    board: str
    chip: str
    mode: str
    site: Site
    kind: Kind
    extent: str | None
    persistence: Persistence
    rate: float  # per hour


class Sampler:
    def __init__(self, scenario: Scenario, campaign: CampaignSection, assumptions: Assumptions):
        """Raises InputError if the campaign's sites and kinds leave nothing to draw."""
        self._scenario = scenario
        self._assumptions = assumptions
        self._faults = campaign.faults_per_experiment
        sites = {site.name for site in matching_sites(scenario, *campaign.sites)}
        self.causes = [
            cause
            for cause in causes(scenario, assumptions)
            if cause.site.name in sites and cause.kind in campaign.kinds and cause.rate
        ]
        if not self.causes:
            raise InputError(
                "campaign.sites: no chip is assumed to fail at these sites in these ways; "
                "use `sweep = true`, or edit the assumptions"
            )
        self._cumulative = np.cumsum([cause.rate for cause in self.causes])
        self.rate = float(self._cumulative[-1])

    def draw(self, id: int) -> Experiment:
        """Each experiment has a generator of its own, so none depends on any other."""
        random = np.random.default_rng([self._scenario.seed, id])
        picks = np.searchsorted(self._cumulative, random.random(self._faults) * self.rate)
        drawn = [(self._fault(self.causes[pick], random), self.causes[pick]) for pick in picks]
        drawn.sort(key=lambda pair: pair[0].at)
        labels = [Labels(each.board, each.chip, each.mode, each.persistence) for _, each in drawn]
        return Experiment.of(id, [fault for fault, _ in drawn], labels)

    def _fault(self, cause: Cause, random: np.random.Generator) -> Fault:
        def any_of(options: Any) -> Any:
            return options[random.integers(len(options))]

        def time_within(limits: tuple[float, ...]) -> float:
            logarithm = random.uniform(math.log(min(limits)), math.log(max(limits)))
            return min(max(round(math.exp(logarithm), 6), min(limits)), max(limits))

        site, kind = cause.site, cause.kind
        keys: dict[str, Any] = {"at": injection_time(self._scenario, random)}
        if site.part == "cpu" and kind != "dead":
            keys["register"] = any_of(REGISTERS)
        if site.bits > 1 and (kind != "dead" or site.is_memory):
            keys["bit"] = any_of(site.fault_bits(kind, keys.get("register")))
        if site.addresses and cause.extent != "all":
            keys["address"] = any_of(site.addresses)
        if cause.extent in ("row", "chip"):
            keys["extent"] = cause.extent
        if cause.persistence == "intermittent" or kind == "noise":
            keys["duration"] = time_within(self._assumptions.intermittent_duration)
        if cause.persistence == "intermittent":
            keys["period"] = time_within(self._assumptions.intermittent_period)
        return Fault(site=site.name, kind=kind, **keys)


def causes(scenario: Scenario, assumptions: Assumptions) -> Iterator[Cause]:
    """All of the machine's. The lasting ones of a board add up to its rate in the scenario."""
    ceramic = scenario.machine.parts == "ceramic"
    preset = PRESET_FAULTS.get(scenario.machine.condition)
    assumptions = _with_extra_circuits(assumptions, logic_of(scenario.machine.arbiter).circuits)
    for board, chips, total in _boards(scenario, assumptions):
        if preset and machine_sites(scenario)[preset.site].board == board:
            continue
        rates = [
            chip.quantity * (chip.ceramic if ceramic and chip.ceramic is not None else chip.rate)
            for chip in chips
        ]
        for chip, rate in zip(chips, rates, strict=True):
            if rate:
                yield from _chip_causes(
                    scenario, assumptions, board, chip, total * rate / sum(rates)
                )


def _with_extra_circuits(assumptions: Assumptions, circuits: tuple[Circuit, ...]) -> Assumptions:
    """A table of [modes] that is named after a circuit overrides the ways in which it fails."""
    chips, modes = list(assumptions.parts.arbiter), dict(assumptions.modes)
    for circuit in circuits:
        for extra in CHIPS[circuit]:
            name = circuit if circuit in modes else f"{circuit} {extra.chip}"
            modes.setdefault(name, dict(extra.modes))
            chips.append(
                Chip(chip=extra.chip, quantity=extra.quantity, rate=extra.rate, fails_as=name)
            )
    parts = assumptions.parts.model_copy(update={"arbiter": tuple(chips)})
    return assumptions.model_copy(update={"parts": parts, "modes": modes})


def _boards(
    scenario: Scenario, assumptions: Assumptions
) -> Iterator[tuple[str, tuple[Chip, ...], float]]:
    design, parts = design_of(scenario), assumptions.parts
    clock = () if design.redundant else parts.own_clock
    for board in supervisor_names(design.redundant):
        yield board, parts.processor + clock + parts.supervisor, design.supervisor_rate
    for board in port_names(design.redundant, design.ports):
        yield board, parts.processor + parts.own_clock + parts.port, design.port_rate
    if design.redundant:
        yield "arbiter", parts.arbiter, design.arbiter_rate
        yield "switch", parts.switch, design.switch_rate


def _chip_causes(
    scenario: Scenario, assumptions: Assumptions, board: str, chip: Chip, rate: float
) -> Iterator[Cause]:
    nearby = [site for site in machine_sites(scenario).values() if site.board in (board, "mcrbus")]
    ways = [
        (key, mode, share, sites)
        for key, share in assumptions.modes[chip.fails_as].items()
        if share
        and (mode := Mode.parse(key))
        and (sites := [site for site in nearby if mode.matches(site, board)])
    ]
    if all(mode.is_transient for _, mode, _, _ in ways):
        raise InputError(
            f"campaign.assumptions: no lasting fault in [modes.{chip.fails_as}] has a site on "
            f"{board}, so the {chip.chip} there could not fail"
        )
    sometimes = assumptions.intermittent_share
    lasting: dict[Persistence, float] = {"permanent": 1 - sometimes, "intermittent": sometimes}
    transient: dict[Persistence, float] = {"transient": assumptions.transient_ratio}
    for key, mode, share, sites in ways:
        shares = sum(way[2] for way in ways if way[1].is_transient == mode.is_transient)
        each = rate * share / shares / len(sites) / len(mode.kinds)
        for persistence, factor in (transient if mode.is_transient else lasting).items():
            for site in sites:
                for kind in mode.kinds:
                    yield Cause(
                        board, chip.chip, key, site, kind, mode.extent, persistence, each * factor
                    )
