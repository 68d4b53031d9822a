"""The ngspice driver against every way that a run can go wrong."""

import os
import re
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import write

from spicegen import InputError, SimulatorError
from spicegen.engines.ngspice.driver import find_ngspice
from spicegen.engines.ngspice.pool import POOL
from spicegen.model.response import Span

pytestmark = pytest.mark.usefixtures("ngspice")

LONG = "* long\nV1 n0 0 DC 0 AC 1\nR0 n3000 out 1\n" + "".join(
    f"R{i + 1} n{i} n{i + 1} 1\nC{i} n{i} 0 1p\n" for i in range(3000)
)
FOREVER = [Span(1e3, 1e6, 900_000)]


def check_rc(ngspice, ohms=1000, title="* rc", extra="", points=5):
    deck = f"{title}\nV1 in 0 AC 1\nR1 in out {ohms}\nC1 out 0 1.5e-9\n{extra}\n.end\n"
    got = ngspice.run(deck, [Span(1e4, 1e6, points), Span(2e6, 3e6, 2)], ["out"])
    frequency = np.append(np.linspace(1e4, 1e6, points), [2e6, 3e6])
    assert got["out"] == pytest.approx(1 / (1 + 2j * np.pi * frequency * ohms * 1.5e-9), rel=1e-9)


def workers(process=None):
    return [child for child in (process or psutil.Process()).children() if "worker.py" in " ".join(child.cmdline())]


@pytest.fixture(params=["library", "program"])
def route(request, monkeypatch):
    if request.param == "program":
        monkeypatch.setenv("SPICEGEN_NGSPICE_LIBRARY", "none")
    found = find_ngspice()
    assert found.shared == (request.param == "library")
    return found


def kept(error):
    return {path.name: path.read_text() for path in Path(re.search(r"kept in (.*)", str(error))[1]).iterdir()}


def test_notes_and_the_word_error_do_not_fail_a_good_run(route):
    check_rc(route, title="* error amplifier")


def test_nothing_in_a_deck_is_executed(route):
    ran = Path("ran").resolve()
    check_rc(route, extra=f"*# shell touch {ran}\n .CONTROL\nshell touch {ran}\n.endc")
    assert not ran.exists()


@pytest.mark.parametrize(
    "deck", ["* bad\nV1 in 0 AC 1\nX1 in out nothing\n.end", "* no out\nV1 a 0 AC 1\nR1 a 0 1\n.end"]
)
def test_a_bad_deck_is_an_error_and_the_next_run_works(route, deck):
    with pytest.raises(SimulatorError) as caught:
        route.run(deck, [Span(1, 2, 3)], ["out"])
    assert kept(caught.value)["deck.cir"] == deck
    check_rc(route)


def test_a_timeout_keeps_the_deck_and_the_next_run_works(route):
    with pytest.raises(SimulatorError, match=r"did not finish within 0\.3 s") as caught:
        replace(route, timeout=0.3).run(LONG + ".end", FOREVER, ["out"])
    assert set(kept(caught.value)) == {"deck.cir", "ngspice.log"}
    check_rc(route)


def test_a_frozen_worker_cannot_block_the_write_of_a_large_deck():
    ngspice = find_ngspice()
    frozen = workers()
    for worker in frozen:
        worker.suspend()
    with pytest.raises(SimulatorError, match="did not finish"):
        replace(ngspice, timeout=0.3).run(LONG * 3, FOREVER, ["out"])
    POOL.close()
    check_rc(ngspice)


def test_a_worker_killed_mid_run():
    ngspice = find_ngspice()
    threading.Timer(0.3, lambda: [worker.kill() for worker in workers()]).start()
    with pytest.raises(SimulatorError, match="crashed"):
        ngspice.run(LONG + ".end", FOREVER, ["out"])
    check_rc(ngspice)


def test_eight_threads_each_get_their_own_answer():
    ngspice = find_ngspice()
    with ThreadPoolExecutor(8) as pool:
        assert len(list(pool.map(lambda ohms: check_rc(ngspice, ohms, points=201), range(100, 500)))) == 400


def test_ngspice_42s_solver_line(monkeypatch):
    """The line goes through PySpice's own callback, after every command, as the newer library would send it."""
    hook = """
from PySpice.Spice.NgSpice import Shared
load = Shared.NgSpiceShared._load_library
class Chatty:
    def __init__(self, owner, library):
        self.owner, self.library = owner, library
    def __getattr__(self, name):
        return getattr(self.library, name)
    def ngSpice_Command(self, command):
        status = self.library.ngSpice_Command(command)
        line = Shared.ffi.new("char[]", b"stderr Using SPARSE 1.3 as Direct Linear Solver")
        self.owner._send_char(line, 0, self.owner._self_c)
        open(MARK, "w").close()
        return status
def chatty_load(self, verbose):
    load(self, verbose)
    self._ngspice_shared = Chatty(self, self._ngspice_shared)
Shared.NgSpiceShared._load_library = chatty_load
"""
    folder = write("hook/sitecustomize.py", f"MARK = {str(Path('injected').resolve())!r}" + hook).parent
    monkeypatch.setenv("PYTHONPATH", str(folder.resolve()))
    POOL.close()
    try:
        ngspice = find_ngspice()
        check_rc(ngspice)
        assert ngspice.shared and Path("injected").exists()
    finally:
        POOL.close()


def test_start_up_scripts_and_the_locale_are_ignored(route, monkeypatch):
    write(".spiceinit", f"option rshunt=100\nshell touch {Path('ran').resolve()}\n")
    for name, value in {"HOME": os.getcwd(), "SPICE_USERINIT_DIR": os.getcwd(), "LC_ALL": "de_DE.UTF-8"}.items():
        monkeypatch.setenv(name, value)
    POOL.close()
    check_rc(route)
    assert not Path("ran").exists()


def test_a_broken_library_falls_back_to_the_program(monkeypatch):
    monkeypatch.setenv("SPICEGEN_NGSPICE_LIBRARY", str(write("libngspice.so", "not a library")))
    assert not find_ngspice().shared


def test_too_many_points_are_refused():
    with pytest.raises(InputError, match="at most 1,000,000 points"):
        find_ngspice().run(LONG, FOREVER * 2, ["out"])


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_process_is_left_behind(ending):
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from spicegen.engines.ngspice.driver import *; n = find_ngspice(); print(flush=True);"
        "n.run(open('long.cir').read(), [Span(1e3, 1e6, 900000)], ['out'])"
    )
    write("long.cir", LONG + ".end")
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        parent.stdout.readline()
        (worker,) = workers(psutil.Process(parent.pid))
        time.sleep(0.3)
        parent.send_signal(ending)
    for _ in range(100):
        if not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE:
            return
        time.sleep(0.1)
    pytest.fail("the worker outlived its parent")
