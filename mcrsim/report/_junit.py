"""A run's checks as JUnit XML, which CI servers read."""

from pathlib import Path
from xml.etree import ElementTree

from mcrsim.files import whole_file
from mcrsim.report.content import escape_control_characters, list_checks
from mcrsim.study import Results


def write_junit(results: Results, name: str, path: Path) -> None:
    """The file lists a failure if and only if `results.ok` is false. Raises OSError."""
    cases, name = list(list_checks(results)), escape_control_characters(name)
    counts = {
        "tests": len(cases),
        "failures": sum(case.holds is False for case in cases),
        "errors": 0,
        "skipped": sum(case.holds is None for case in cases),
    }
    totals = {key: str(count) for key, count in counts.items()}
    root = ElementTree.Element("testsuites", totals, name="mcrsim")
    suite = ElementTree.SubElement(root, "testsuite", totals, name=name)
    properties = ElementTree.SubElement(suite, "properties")
    ElementTree.SubElement(properties, "property", name="seed", value=str(results.seed))
    for case in cases:
        element = ElementTree.SubElement(
            suite,
            "testcase",
            classname=f"{name}.{case.group}",
            name=escape_control_characters(case.name),
        )
        if not case.holds:
            tag = "skipped" if case.holds is None else "failure"
            detail = escape_control_characters(case.detail)
            ElementTree.SubElement(element, tag, message=detail).text = detail
    ElementTree.indent(root)
    with whole_file(path) as file:
        file.write(ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")
