"""Where an arbiter on the bench differs from the rule, for the terminal and as JSON."""

from rich.console import Group, RenderableType
from rich.text import Text

from mcrsim.bridge.board_tests import Comparison
from mcrsim.report.terminal._tables import table
from mcrsim.verify.vectors import SECOND, Vectors, describe, spell

_MOST_ROWS = 10


def comparison_document(comparison: Comparison, vectors: Vectors) -> dict[str, object]:
    differences = [
        {
            "time_s": difference.vector.start / SECOND,
            "in": describe(difference.vector.before),
            "stimulus": spell(difference.vector.high),
            "signals": {
                name.upper(): {"expected": expected, "seen": seen}
                for name, (expected, seen) in difference.signals.items()
            },
        }
        for difference in comparison.differences
    ]
    return {
        "agrees": not differences,
        "vectors": len(vectors.rows),
        "judged": comparison.judged,
        "differences": differences,
        "warnings": comparison.warnings,
    }


def comparison_summary(comparison: Comparison, vectors: Vectors) -> RenderableType:
    differences, total = comparison.differences, len(vectors.rows)
    if not differences:
        covered = f"{len(vectors.covered)} of {len(vectors.transitions.all)} transitions"
        return Text.assemble(
            ("The board agrees", "bold green"), f" on all {total:,} vectors, which cover {covered}"
        )
    rows = [
        [
            f"{difference.vector.start / SECOND:.6f}",
            describe(difference.vector.before),
            " ".join(spell(difference.vector.high)) or "none",
            ", ".join(f"{name.upper()} {each[0]}" for name, each in difference.signals.items()),
            ", ".join(f"{name.upper()} {each[1]}" for name, each in difference.signals.items()),
        ]
        for difference in differences[:_MOST_ROWS]
    ]
    counts = f" on {len(differences)} of the {comparison.judged:,} vectors judged, out of {total:,}"
    parts: list[RenderableType] = [
        Text.assemble(("The board differs", "bold red"), counts, "\n"),
        table([">Time, s", "In", "Stimulus", "Expected", "Seen"], rows),
    ]
    if len(differences) > _MOST_ROWS:
        parts.append(Text(f"and {len(differences) - _MOST_ROWS} more, which --json lists"))
    return Group(*parts)
