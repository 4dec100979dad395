"""Every check that decides a run's exit status, as the page and the JUnit file list them."""

from collections.abc import Iterator
from typing import NamedTuple

from mcrsim.report.content._words import value_as_text
from mcrsim.scenario import describe_point
from mcrsim.study import Results


class ListedCheck(NamedTuple):
    group: str  # the scenario's table that asked for the check, such as "expect"
    name: str
    holds: bool | None  # None if it could not be decided
    detail: str


def list_checks(results: Results) -> Iterator[ListedCheck]:
    for check in results.expect or ():
        detail = f"{check.key} is {value_as_text(check.found)}"
        detail += "" if check.holds else f", not {value_as_text(check.expected)}"
        yield ListedCheck("expect", check.key, check.holds, detail)
    if campaign := results.campaign:
        detail = f"{campaign.errors or 'none'} of the experiments crashed the simulator"
        yield ListedCheck("campaign", "no crash", not campaign.errors, detail)
    for row in results.lifetime or ():
        name = f"{row.maintenance}, {row.coverage} coverage"
        verb = {True: "agree", False: "disagree", None: "cannot be compared exactly"}[row.agrees]
        detail = f"simulation and prediction {verb} for {name}"
        if row.agrees and row.coverage == "measured":
            detail += ", which checks only the solver"
        yield ListedCheck("lifetime", name, row.agrees, detail)
    for number, sweep in enumerate(results.vary or (), 1):
        for point in sweep.points:
            if not (point.run or point.campaign or point.lifetime):
                continue
            causes = [f"{key} is not as expected" for key in point.failed_expectations]
            causes += ["experiments crashed"] * bool(point.campaign_errors)
            if any(row.agrees is False for row in point.lifetime or ()):
                causes.append("simulation and prediction disagree")
            where = describe_point(point.values)
            detail = f"{' and '.join(causes) or 'no check fails'} where {where}"
            yield ListedCheck(f"vary.{number}", where, point.ok, detail)
