"""What the verifier found, for the terminal and as JSON."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from rich.console import Group
from rich.text import Text

from mcrsim.report.terminal._tables import heading, table
from mcrsim.verify.proof import PropertyResult


def as_documents(
    results: Sequence[PropertyResult], paths: Mapping[str, Path]
) -> list[dict[str, object]]:
    return [
        vars(result) | {"counterexample": str(paths[result.name]) if result.name in paths else None}
        for result in results
    ]


def verdicts(results: Sequence[PropertyResult], paths: Mapping[str, Path]) -> Group:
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
