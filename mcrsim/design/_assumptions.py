"""The file that says which chips each board has, and how they fail."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from mcrsim.boards import FaultKind, Site
from mcrsim.design._description import Description, largest_machines
from mcrsim.files import (
    LONGEST_KEYWORD,
    Named,
    PlacedError,
    Seconds,
    Section,
    Several,
    load_toml,
    shipped_folder,
    suggest,
    time_between,
)

MOST_CHIPS = 500  # on one board
MOST_MODES = 2000  # in all the tables

_Rate = Annotated[float, Field(ge=0, le=1e6)]
_Name = Annotated[str, Field(max_length=LONGEST_KEYWORD)]
_Limits = Field(min_length=2, max_length=2)


class Chip(Section):
    chip: _Name
    quantity: int = Field(ge=0, le=1000)
    rate: _Rate
    ceramic: _Rate | None = None
    fails_as: _Name


_Chips = Annotated[Several[Chip], Field(max_length=MOST_CHIPS)]


class Parts(Section):
    processor: _Chips
    own_clock: _Chips
    port: _Chips
    supervisor: _Chips
    arbiter: _Chips
    switch: _Chips


@dataclass(frozen=True)
class ModeKey:
    """A key of a table of `[modes]`."""

    site: str
    kinds: tuple[FaultKind, ...]
    extent: str | None

    @classmethod
    def parse(cls, key: str) -> Self:
        """Raises ValueError."""
        if len(key) > LONGEST_KEYWORD:
            raise ValueError(f"is longer than the limit of {LONGEST_KEYWORD} characters")
        site, kind, extent, *rest = (*key.lower().split(), None, None, None)
        if site is None or kind is None or any(rest):
            raise ValueError('must be "SITE KIND" or "SITE KIND EXTENT"')
        kinds = [each for each in get_args(FaultKind) if kind in (each, each[: -len("-at-0")])]
        if kind != "stuck" and kind not in get_args(FaultKind):
            raise ValueError(
                f"{kind!r} is no kind; {suggest(kind, ['stuck', *get_args(FaultKind)])}"
            )
        if extent not in (None, "row", "chip", "all"):
            raise ValueError(f"the extent must be row, chip or all, not {extent!r}")
        return cls(site, tuple(kinds), extent)

    @property
    def is_transient(self) -> bool:
        return self.kinds[0] in ("flip", "noise")

    def matches(self, site: Site, board: str) -> bool:
        return fnmatchcase(site.name, self.site if "." in self.site else f"{board}.{self.site}")

    def _sites_on(self, machine: Description) -> list[Site]:
        return [site for site in machine.sites.values() if self.matches(site, site.board)]

    def check(self) -> None:
        """Raise ValueError unless some machine has such a site, and each can fail so."""
        sites = next(filter(None, map(self._sites_on, largest_machines())), None)
        if not sites:
            raise ValueError(f"{self.site!r} matches no site; see `mcrsim sites`")
        for site in sites:
            if cause := self._objection(site):
                raise ValueError(cause)

    def suits(self, site: Site) -> bool:
        """A pattern that was written for the plain machine may match an option's site by chance."""
        return self._objection(site) is None

    def _objection(self, site: Site) -> str | None:
        if not set(self.kinds) <= set(site.kinds):
            return f"{site.name} takes only {', '.join(site.kinds)}"
        one_cell = self.kinds[0] in ("flip", "bridge")
        if self.extent in ("row", "chip") and (one_cell or not site.is_memory):
            return f"only a stuck or dead memory can fail by the {self.extent}"
        if self.extent == "all" and site.is_memory and self.is_transient:
            return "a flip is of one cell"
        return None


class Assumptions(Section):
    format: Literal[1] = 1
    transient_ratio: float = Field(ge=0, le=1000)
    intermittent_share: float = Field(ge=0, le=1)
    intermittent_duration: Several[Annotated[Seconds, time_between(1e-6, 60)]] = _Limits
    intermittent_period: Several[Annotated[Seconds, time_between(0.001, 600)]] = _Limits
    parts: Parts
    modes: Named[Named[_Rate]]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if max(self.intermittent_duration) >= min(self.intermittent_period):
            raise PlacedError(("intermittent_duration",), "must be shorter than any period")
        if sum(map(len, self.modes.values())) > MOST_MODES:
            raise PlacedError(("modes",), f"has more than the limit of {MOST_MODES:,} modes")
        for name, table in self.modes.items():
            modes = []
            for key in table:
                try:
                    modes.append(ModeKey.parse(key))
                    modes[-1].check()
                except ValueError as error:
                    raise PlacedError(("modes", name, key), str(error)) from None
            if not any(
                share and not mode.is_transient
                for mode, share in zip(modes, table.values(), strict=True)
            ):
                raise PlacedError(("modes", name), "needs a share for some persistent fault")
        for board, chips in self.parts:
            for index, chip in enumerate(chips):
                if chip.fails_as not in self.modes:
                    hint = suggest(chip.fails_as, self.modes, "[modes]")
                    cause = f"there is no [modes.{chip.fails_as}]; {hint}"
                    raise PlacedError(("parts", board, index, "fails_as"), cause)
        return self

    def unused_modes(self) -> list[str]:
        """The tables of [modes] that nothing refers to, which are likely to be misspelt."""
        kinds = {board.kind for board in next(largest_machines()).boards}
        used = {each.name for kind in kinds for each in (kind, *kind.options)}
        used |= {chip.fails_as for _, chips in self.parts for chip in chips}
        return [name for name in self.modes if name not in used]


def default_assumptions() -> Path:
    return shipped_folder("scenarios") / "assumptions" / "default.toml"


def load_assumptions(path: Path | None) -> Assumptions:
    """Raises InputError."""
    return load_toml(Assumptions, path or default_assumptions(), {})
