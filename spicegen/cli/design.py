"""`design` and `run`."""

import argparse
from dataclasses import replace
from pathlib import Path

from spicegen.cli.parsing import (
    Outcome,
    Parser,
    add_options,
    cause_first,
    emit,
    for_each_file,
    read_options,
    warn,
    wrote,
)
from spicegen.designers.families import FAMILIES
from spicegen.errors import InputError
from spicegen.formats.files.disk import on_disk, readable
from spicegen.formats.files.manifest import located
from spicegen.jobs.design.files.design_file import design_data
from spicegen.jobs.design.files.saving import design_files, write_design
from spicegen.jobs.design.run import design
from spicegen.jobs.design.spec import GROUPS, Spec
from spicegen.options.engine import ENGINE_HELP
from spicegen.options.outputs import DESIGN_ONLY, Outputs


def _make(
    spec: Spec, outputs: Outputs, prefix: str, inputs: list[str], written: set[Path], spec_file: str | None = None
) -> Outcome:
    with cause_first(f"{spec_file}: " if spec_file else ""):
        result = design(replace(spec, name=spec.name and readable(spec.name)))
    folder = outputs.out or "."
    extras: dict[Path, str | bytes] = {}
    paths: dict[str, str] = {}
    if outputs.given().keys() - {"out"}:  # the reports take a while to load
        from spicegen.reports.writing import requested

        extras, paths = requested(result, outputs, folder)
    files = design_files(result, folder) | extras
    places = {located(on_disk(path)) for path in files}
    if clash := written & places:
        raise InputError(f"another spec has just written {min(clash).name}: give this one its own name")
    write_design(result, folder, files, inputs, spec_file)
    written.update(places)
    warn(result.warnings, prefix)
    return Outcome(result.passed, design_data(result, folder) | paths, wrote(str(result), files))


def _design(arguments: argparse.Namespace) -> int:
    passed, data, text = _make(read_options(Spec, arguments), read_options(Outputs, arguments), "", [], set())
    emit(arguments, data, text)
    return int(not passed)


def _run(arguments: argparse.Namespace) -> int:
    from spicegen.jobs.design.files.spec_file import read_spec_file  # `design` starts sooner without it

    written: set[Path] = set()
    overrides = read_options(Outputs, arguments).given()

    def job(path: str, prefix: str) -> Outcome:
        spec, outputs = read_spec_file(path)
        spec = replace(spec, engine=arguments.engine or spec.engine)
        return _make(spec, replace(outputs, **overrides), prefix, arguments.files, written, path)

    return for_each_file(arguments, job)


def define_design(parser: Parser) -> None:
    parser.runs(
        _design,
        "spicegen design lsb --order 4 --bw 2.4k --fs 9MHz --lm 20mH --c0 4p --qu 120k --name ssb",
        "spicegen design parallel-lc --order 3 --ripple 0.1 --center 7.1MHz --bw 300k --qu 200",
        "spicegen design notch --min-depth 40 --r0 200 --fs 5MHz --lm 0.1 --c0 3.3p --qu 100k",
    )
    parser.add_argument("family", metavar="FAMILY", help=", ".join(FAMILIES))
    add_options(parser, Spec, GROUPS, skip=["family"])
    add_options(parser, Outputs, {"output": ()})


def define_run(parser: Parser) -> None:
    parser.runs(
        _run,
        """printf 'family = "series-lc"\\norder = 2\\ncenter = "14.1MHz"\\nbw = "400kHz"\\nqu = 200\\n' > 20m.toml""",
        "spicegen run 20m.toml",
    )
    parser.add_argument("files", nargs="+", metavar="SPEC.toml")
    parser.add_argument("--engine", metavar="NAME", help=ENGINE_HELP)
    add_options(parser, Outputs, {"output (default: beside each spec file)": ()}, skip=["plot", *DESIGN_ONLY])
