"""What a trace showed of an arbiter, for the terminal and as JSON."""

from collections.abc import Collection, Iterable
from statistics import mode

from rich.console import Group, RenderableType
from rich.text import Text

from mcrsim.report.terminal._tables import heading, table
from mcrsim.verify.captures import Checked, dotted, scope_of
from mcrsim.verify.vectors import Transition, Transitions, describe, spell

_MOST_ROWS = 20


def _cells(transition: Transition) -> dict[str, str]:
    return {
        "from": describe(transition.before),
        "on": " ".join(spell(transition.cause)),
        "to": describe(transition.after),
    }


def coverage_document(
    transitions: Transitions, covered: Collection[Transition]
) -> list[dict[str, object]]:
    return [{**_cells(each), "covered": each in covered} for each in transitions.all]


def check_document(
    checked: Checked, transitions: Transitions, without: Iterable[str]
) -> dict[str, object]:
    violation = checked.findings.violation
    return {
        "holds": violation is None,
        "violation": violation and {"time_s": violation.time, "text": violation.text},
        "from_s": checked.start,
        "to_s": checked.end,
        "ends_in_the_wait": checked.findings.waiting and not violation,
        "channels": {name.upper(): channel.name for name, channel in checked.channels.items()},
        "without": spell(without),
        "transitions": coverage_document(transitions, checked.findings.covered),
        "warnings": checked.warnings,
    }


def _what_was_judged(checked: Checked) -> str:
    """The scope of most channels, and each channel that is elsewhere or has another name."""
    scope = mode(map(scope_of, checked.channels.values()))
    signals = [
        name.upper()
        if dotted(channel.name).lower() == f"{scope}.{name}".lower().removeprefix(".")
        else f"{name.upper()} as {channel.name!r}"
        for name, channel in checked.channels.items()
    ]
    return f"Judged{f' in {scope!r}' * bool(scope)}: {', '.join(signals)}"


def check_summary(checked: Checked, transitions: Transitions, without: Collection[str]) -> Group:
    findings, covered = checked.findings, checked.findings.covered
    if violation := findings.violation:
        at = Text(f"Violation at {violation.time:.9f} s", "bold red")
        parts: list[RenderableType] = [Text.assemble(at, f": {violation.text}")]
    else:
        span = f" from {checked.start:.9g} s to {checked.end:.9g} s"
        parts = [Text.assemble(("No violation", "bold green"), span)]
        if findings.waiting:
            parts.append(Text("The trace ends during the wait, whose outcome is not judged."))
    parts.append(Text(_what_was_judged(checked)))
    if without:
        parts.append(Text(f"Not captured, so not judged: {', '.join(spell(without))}"))
    for title, wanted in (("Covered", True), ("Not covered", False)):
        if listed := [each for each in transitions.all if (each in covered) == wanted]:
            parts.append(heading(f"{title}: {len(listed)} of {len(transitions.all)} transitions"))
            rows = [list(_cells(each).values()) for each in listed[:_MOST_ROWS]]
            parts.append(table(["From", "On", "To"], rows))
            if len(listed) > _MOST_ROWS:
                parts.append(Text(f"and {len(listed) - _MOST_ROWS} more, which --json lists"))
    return Group(*parts)
