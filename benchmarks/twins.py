"""Where there are two ways to do one thing: how many times as long the work takes without the special one."""

import io
import subprocess
import sys
import time
from contextlib import suppress
from unittest.mock import patch

import openpyxl

import spicegen
from spicegen.comparator.survey import survey_passband
from spicegen.engines.builtin import chain, nodal_factors, nodal_system
from spicegen.engines.builtin.chain import builtin_sweep
from spicegen.engines.builtin.nodal import circuit_sweep
from spicegen.formats.tables.workbooks.archive import Archive
from spicegen.formats.tables.workbooks.binary import binary_sheets
from spicegen.formats.tables.workbooks.xlsx import xlsx_sheets
from spicegen.jobs.design.planners.bandpass.plan import BandpassPlan
from spicegen.jobs.montecarlo.builds import Builds
from spicegen.jobs.montecarlo.options import YieldOptions
from spicegen.model.circuit import Element
from spicegen.model.ports import Ports
from spicegen.model.response import Span
from spicegen.parts.stock_search import search

SSB = {"order": 8, "ripple": 0.1, "bw": 2400, "fs": 9e6, "lm": 0.02, "c0": 4e-12, "qu": 120e3, "engine": "builtin"}


def least(work):
    times = []
    for _ in range(7):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def report(title, work, without):
    ours = least(work)
    with without:
        print(f"{title:62}{least(work) / ours:6.1f}", flush=True)


def refuse():
    with suppress(spicegen.UnbuildableError):
        spicegen.design("lsb", **SSB, r0=50)


def sweeping(elements, points):
    ports = Ports(elements, ("n0", "0"), ("n9", "0"), 50.0, 50.0, 0.0, ())
    return lambda: circuit_sweep(ports)([Span(1e6, 9e6, points)])


def ladder(count):
    coils = [Element("l", f"L{i}", (f"n{i}", f"n{i + 1}"), 1e-6) for i in range(count)]
    return coils + [Element("c", f"C{i}", (f"n{i}", "0"), 1e-10) for i in range(count + 1)]


def workbook(far):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in range(30):
        book.active.append([row, 9e6 + row, 0.02])
    book.active["XFD1000000" if far else "D1"] = "note"
    book.save(stream)
    return stream.getvalue()


def main():
    report(
        "a refusal, with a survey in place of each single sweep", refuse, patch.object(BandpassPlan, "estimate", None)
    )
    halves = patch.object(chain, "_drive_one", lambda *sweep: map(chain._whole, chain._drive(*sweep, {})))
    report("a refusal, with each ladder walked as an ensemble is", refuse, halves)
    unscreened = patch.object(search, "Screen", lambda cost: cost)
    report("a stock design, with no screen", lambda: spicegen.design("lsb", **SSB, series="E24"), unscreened)
    made = spicegen.design("lsb", **SSB)
    builds = Builds.of(made, YieldOptions(), {})
    each = least(
        lambda: [survey_passband(builtin_sweep(b), 9.0017e6, 2400, skirts=False) for b in builds.ladders(0, 20)]
    )
    together = least(lambda: builds.measure(0, 2000)) / 100
    print(f"{'builds surveyed one by one, and not as an ensemble':62}{each / together:6.1f}")
    sparse = patch.object(nodal_system, "fitting_method", nodal_factors.Sparse)
    report("a ladder of 60 elements, sparse in place of banded", sweeping(ladder(30), 2000), sparse)
    pairs = [Element("k", f"K{a}_{b}", (), 0.001, refers=(f"l{a}", f"l{b}")) for a in range(150) for b in range(a)]
    report("150 coils coupled in pairs, sparse in place of full", sweeping(ladder(150) + pairs, 200), sparse)
    loading = least(
        lambda: subprocess.run([sys.executable, "-c", "import scipy.linalg, scipy.sparse.csgraph"], check=True)
    )
    print(
        f"{'loading scipy, beside a dense sweep of 20 elements':62}{loading / least(sweeping(ladder(10), 2000)):6.1f}"
    )
    data = workbook(far=False)
    ours = least(lambda: list(map(list, xlsx_sheets(Archive(data)))))
    print(
        f"{'30 rows of xlsx, by calamine in its own process':62}{least(lambda: list(binary_sheets(data))) / ours:6.1f}"
    )
    try:
        print("with one far cell, calamine reads", len(list(next(binary_sheets(workbook(far=True))))), "rows")
    except ValueError:
        print(
            "with one far cell, calamine runs out of memory; ours reads",
            len(list(next(xlsx_sheets(Archive(workbook(far=True)))))),
            "rows",
        )


if __name__ == "__main__":
    main()
