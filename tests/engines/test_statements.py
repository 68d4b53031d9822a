"""Only known statements reach ngspice, by either route. The only command here touches a file in the test's folder."""

from pathlib import Path

import pytest
from support import ROOT, SECTIONS, write

from spicegen import InputError, Spec, design

OURS = (ROOT / "templates/ngspice.cir.j2").read_text()


@pytest.fixture(params=["library", "program"], autouse=True)
def route(request, monkeypatch, ngspice):
    if request.param == "program":
        monkeypatch.setenv("SPICEGEN_NGSPICE_LIBRARY", "none")


def designed(first="", extra=""):
    touch = f"touch {Path('ran').resolve()}"
    included = write("more.inc", f"* more\n.control\nshell {touch}\n.endc\n").resolve()
    text = first + OURS.replace("* Prints", extra + "\n* Prints")
    write("mine/ngspice.cir.j2", text.replace("TOUCH", touch).replace("FILE", str(included)))
    return design(Spec(templates="mine", engine="ngspice", no_iterate=True, **SECTIONS[4]))


@pytest.mark.parametrize(
    "line",
    [
        ".include FILE",
        " \t.INC FILE",
        ".lib FILE part",
        "R9 in 0 1e9\r.include FILE",
        "\f.include FILE",
        ".options sourcepath=elsewhere",
        ".options noopac\n+ rawfile=ran",
        ".param a=`TOUCH`",
        "A1 in out source",
        ".model source filesource",
        ".endsinclude FILE",
    ],
)
def test_an_unknown_statement_is_refused_by_its_line(line):
    with pytest.raises(InputError, match=r"line \d+ of the deck, '.+', is not a statement"):
        designed(extra=line)
    assert not Path("ran").exists()


@pytest.mark.parametrize("first", ["*ng_script\n", "*NG_SCRIPT_with_params\n", ".include FILE\n"])
def test_the_first_line_is_no_way_in(first):
    with pytest.raises(InputError, match="line 1 of the deck"):
        designed(first + "shell TOUCH\n")
    assert not Path("ran").exists()


def test_an_ordinary_template_is_simulated_and_its_commands_are_not():
    extra = (
        ".title *ng_script\n*#shell TOUCH\n.control\nshell TOUCH\n.endc\n*comment\n.options reltol = 1e-4 ; why\n"
        "+ noopac\n.param ohms=50\n.model plain d(is=1e-14)\nRextra out 0 ; a second load\n+ {ohms}"
    )
    plain, loaded = designed(), designed("A title\n", extra)
    assert loaded.measured.insertion_loss_db > plain.measured.insertion_loss_db + 1
    assert not Path("ran").exists()
