"""What the checks of a recorded trace and of an arbiter's rule found, as tables and as JSON."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from statistics import mode

from rich.console import Group, RenderableType
from rich.text import Text

from mcrsim.report.terminal._tables import heading, table
from mcrsim.verify.captures import CheckedTrace, scope_of, with_dotted_scopes
from mcrsim.verify.proof import PropertyResult
from mcrsim.verify.vectors import RuleTransition, TransitionGraph, describe_outputs, signal_labels

_MOST_ROWS = 20


def _cells(transition: RuleTransition) -> dict[str, str]:
    return {
        "from": describe_outputs(transition.before),
        "on": " ".join(signal_labels(transition.cause)),
        "to": describe_outputs(transition.after),
    }


def transition_coverage_document(
    transitions: TransitionGraph, covered: Collection[RuleTransition]
) -> list[dict[str, object]]:
    return [{**_cells(each), "covered": each in covered} for each in transitions.all]


def trace_check_document(
    checked: CheckedTrace, transitions: TransitionGraph, without: Iterable[str]
) -> dict[str, object]:
    violation = checked.findings.violation
    return {
        "holds": violation is None,
        "violation": violation and {"time_s": violation.time, "text": violation.text},
        "from_s": checked.start,
        "to_s": checked.end,
        "ends_in_the_wait": checked.findings.waiting and not violation,
        "channels": {name.upper(): channel.name for name, channel in checked.channels.items()},
        "without": signal_labels(without),
        "transitions": transition_coverage_document(transitions, checked.findings.covered),
        "warnings": checked.warnings,
    }


def _what_was_judged(checked: CheckedTrace) -> str:
    """Name the scope that holds most channels, and any channel with another scope or name."""
    scope = mode(map(scope_of, checked.channels.values()))
    signals = [
        name.upper()
        if with_dotted_scopes(channel.name).lower() == f"{scope}.{name}".lower().removeprefix(".")
        else f"{name.upper()} as {channel.name!r}"
        for name, channel in checked.channels.items()
    ]
    return f"Judged{f' in {scope!r}' * bool(scope)}: {', '.join(signals)}"


def trace_check_summary(
    checked: CheckedTrace, transitions: TransitionGraph, without: Collection[str]
) -> Group:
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
        parts.append(Text(f"Not captured, so not judged: {', '.join(signal_labels(without))}"))
    for title, wanted in (("Covered", True), ("Not covered", False)):
        if listed := [each for each in transitions.all if (each in covered) == wanted]:
            parts.append(heading(f"{title}: {len(listed)} of {len(transitions.all)} transitions"))
            rows = [list(_cells(each).values()) for each in listed[:_MOST_ROWS]]
            parts.append(table(["From", "On", "To"], rows))
            if len(listed) > _MOST_ROWS:
                parts.append(Text(f"and {len(listed) - _MOST_ROWS} more, which --json lists"))
    return Group(*parts)


def property_documents(
    results: Sequence[PropertyResult], paths: Mapping[str, Path]
) -> list[dict[str, object]]:
    return [
        vars(result) | {"counterexample": str(paths[result.name]) if result.name in paths else None}
        for result in results
    ]


def properties_summary(results: Sequence[PropertyResult], paths: Mapping[str, Path]) -> Group:
    verdict = {True: Text("yes", "green"), False: Text("NO", "bold red")}
    rows = [(each.name, verdict[each.holds], each.assumes, f"{each.states:,}") for each in results]
    holding = sum(result.holds for result in results)
    return Group(
        table(["Property", "Holds", "Assumes", ">States"], rows),
        *(line for each in results if not each.holds for line in _failure(each, paths)),
        heading(f"{holding} of {len(results)} hold."),
    )


def _failure(result: PropertyResult, paths: Mapping[str, Path]) -> Iterator[Text]:
    first, *others = result.broken_by
    yield heading(f"{result.name}: {result.claim}")
    more = f" (one of {len(others) + 1} shortest ways)" if others else ""
    yield Text(f"  Broken if {'; then '.join(first)}{more}.")
    if result.name in paths:
        yield Text(f"  See it: mcrsim run {paths[result.name]}")
    else:
        yield Text("  The cycle-level machine could not be made to show this.", "yellow")
