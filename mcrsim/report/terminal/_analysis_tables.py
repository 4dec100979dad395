"""Parts counts, compared designs and rankings, as a terminal shows them."""

from collections.abc import Iterator, Sequence

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from mcrsim.design import HOURS_PER_YEAR
from mcrsim.lifetime.prediction import Analysis, PartRate, PartsCount, Ranking, Total
from mcrsim.report.content import design_label, ranked_kinds
from mcrsim.report.terminal._tables import figure, heading, table

_MOST_PARTS, _MOST_PARTS_OF_A_DESIGN = 15, 3
_FIGURES = {
    "mttf_h": "MTTF",
    "unavailability": "downtime, its shares",
    "mtbf_h": "MTTR, MTBF",
    "reliability": "R(t), mission time",
    "availability": "A(t)",
    "safety": "S(t)",
}
_GRADES = [">Commercial", ">Ceramic"]


def analysis_tables(analysis: Analysis) -> Iterator[RenderableType]:
    designs = analysis.designs
    labelled = [(design_label(design, designs), design) for design in designs]
    yield from _totals(analysis.parts_count)
    yield heading("Designs, if every fault is handled")
    yield table(
        ["Design", ">Cost", ">MTTF, h", ">MTTR, h", ">MTBF, h", ">Available,\n%", ">Down,\nh/year"],
        [
            (
                label,
                "" if design.cost is None else f"{design.cost:g}",
                *(figure(hours, 5) for hours in (design.mttf_h, design.mttr_h, design.mtbf_h)),
                f"{100 * (1 - design.unavailability):.4f}",
                figure(design.unavailability * HOURS_PER_YEAR),
            )
            for label, design in labelled
        ],
    )
    yield Text("MTTR is the mean length of an outage.", "dim")
    yield heading("From a start with every board good")
    mission = f">Hours to\nR = {analysis.mission_reliability:g}"
    yield table(
        ["Design", mission, ">t, h", ">R(t)", ">A(t)", ">S(t)"],
        [
            (
                *(("", "") if number else (label, figure(design.mission_time_h, 5))),
                f"{moment.hours:g}",
                *(
                    f"{p:.6f}"
                    for p in (moment.reliability, 1 - moment.unavailability, moment.safety)
                ),
            )
            for label, design in labelled
            for number, moment in enumerate(design.at)
        ],
    )
    detected = f"{100 * analysis.safety_coverage:.10g} %"
    yield Text(
        f"S(t) assumes that {detected} of failures are detected, and the rest unsafe.", "dim"
    )
    yield heading("Shares of the downtime, %")
    kinds = ranked_kinds(designs)
    yield table(
        ["Design", *(f">{kind.title()}" for kind in kinds), "Largest parts"],
        [(label, *_shares(design.ranking, kinds)) for label, design in labelled],
    )
    for label, design in labelled:
        for text in dict.fromkeys(design.approximations.values()):
            names = [_FIGURES[key] for key, each in design.approximations.items() if each == text]
            yield Text(f"Approximate for {label}: {', '.join(names)}, assuming {text}.", "yellow")


def _shares(ranking: Ranking, kinds: Sequence[str]) -> Iterator[str]:
    shares = {each.board: _percent(each.share) for each in ranking.boards}
    yield from (shares.get(kind, "") for kind in kinds)
    largest = ranking.parts[:_MOST_PARTS_OF_A_DESIGN]
    yield "\n".join(f"{_percent(each.share):>4} {each.board} {each.part}" for each in largest)


def ranking_tables(ranking: Ranking) -> Iterator[RenderableType]:
    hours = ranking.unavailability * HOURS_PER_YEAR
    yield heading(
        f"Down {figure(hours)} h a year under {ranking.maintenance}, with every fault handled"
    )
    yield table(
        ["Boards", ">Rate of one", ">Share, %", ">Down, h/year", ">Sensitivity"],
        [
            (
                b.board,
                f"{b.rate:.4f}",
                _percent(b.share),
                figure(b.share * hours, 3),
                f"{b.sensitivity:.3f}",
            )
            for b in ranking.boards
        ],
    )
    if ranking.approximation:
        yield Text(f"An approximation, which assumes {ranking.approximation}.", "yellow")
    yield Text("Sensitivity: the % on the downtime for each % on that rate.", "dim")
    yield Text()
    yield table(
        ["Part", "On each", ">Quantity", ">Share, %", ">Down, h/year"],
        [
            (p.part, p.board, str(p.quantity), _percent(p.share), figure(p.share * hours, 3))
            for p in ranking.parts[:_MOST_PARTS]
        ],
    )
    if rest := ranking.parts[_MOST_PARTS:]:
        share = _percent(sum(part.share for part in rest))
        yield Text(f"The other {len(rest)} have {share} % together; --json lists them.", "dim")


def parts_tables(count: PartsCount) -> Iterator[RenderableType]:
    yield heading("Failures per million hours of one part")
    yield table(
        ["Board", "Part", ">Quantity", *_GRADES],
        [(_named(part), part.part, str(part.quantity), *_rates(part)) for part in count.parts],
    )
    yield from _totals(count)


def _totals(count: PartsCount) -> Iterator[RenderableType]:
    yield heading("Parts count, in failures per million hours")
    yield _total_table("Board", count.boards)
    yield Text()
    yield _total_table("Whole module", count.modules)


def _total_table(name: str, totals: Sequence[Total]) -> Table:
    return table([name, *_GRADES], [(_named(total), *_rates(total)) for total in totals])


def _named(row: PartRate | Total) -> str:
    return f"{row.board}, {row.only}" if row.only else row.board


def _rates(row: PartRate | Total) -> tuple[str, str]:
    return f"{row.commercial:.4f}", f"{row.ceramic:.4f}"


def _percent(share: float) -> str:
    return f"{100 * share:.1f}"
