"""Verifications as JUnit XML: a suite for each file, and a case for each check."""

from collections.abc import Mapping
from xml.etree import ElementTree

from spicegen.errors import SpicegenError
from spicegen.jobs.verify.result import Verification
from spicegen.text.tables import aligned, checks_table
from spicegen.text.words import one_line


def junit_xml(outcomes: Mapping[str, Verification | SpicegenError]) -> bytes:
    root = ElementTree.Element("testsuites", name="spicegen verify")
    for path, outcome in outcomes.items():
        name = one_line(path)
        suite = ElementTree.SubElement(root, "testsuite", name=name)
        if isinstance(outcome, SpicegenError):
            case = ElementTree.SubElement(suite, "testcase", classname=name, name="verify")
            ElementTree.SubElement(case, "error", message=one_line(str(outcome)))
            continue
        for step in outcome.steps:
            suffix = f" [{one_line(step.label)}]" if step.parameters else ""
            for check in step.checks:
                case = ElementTree.SubElement(suite, "testcase", classname=name, name=check.name + suffix)
                if not check.passed:
                    _, (what, target, measured, *_) = checks_table([check])
                    doubt = ", and the sweep cannot settle it" * (check.margin is None and check.measured is not None)
                    failure = ElementTree.SubElement(
                        case, "failure", message=f"{what} is {measured}; wanted {target}{doubt}"
                    )
                    failure.text = aligned(checks_table(step.checks))
            if not step.checks:
                case = ElementTree.SubElement(suite, "testcase", classname=name, name="measure" + suffix)
                ElementTree.SubElement(case, "system-out").text = aligned(outcome.figures(step))
    for element in (root, *root):
        for attribute, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
            element.set(attribute, str(len(element.findall(f".//{tag}"))))
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))
