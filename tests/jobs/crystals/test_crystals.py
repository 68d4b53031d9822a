import zipfile

import numpy as np
import openpyxl
import pytest
from support import sample, write

from spicegen import InputError, g3uur, notch_q, read_batch


def test_g3uur():
    def running(load):
        return 9e6 * np.sqrt(1 + 16e-15 / (4e-12 + load))

    readings = {
        "f_closed": running(235e-12),
        "f_open": running(1 / (1 / 235e-12 + 1 / 33e-12)),
        "cs": "33p",
        "c0": "4p",
    }
    exact, simple = g3uur(c_osc="470p", **readings), g3uur(**readings)
    assert (exact.fs_hz, exact.cm_f) == pytest.approx((9e6, 16e-15), rel=1e-9, abs=0)
    shift = readings["f_open"] / readings["f_closed"] - 1
    assert simple.cm_f == pytest.approx(2 * 37e-12 * shift, rel=1e-3, abs=0)
    with pytest.raises(InputError, match="swap"):
        g3uur(**readings | {"f_open": 9e6})


def test_notch_q_undoes_section_12():
    assert notch_q(depth=5.085, fs="5MHz", lm=0.1).qu == pytest.approx(1e5, rel=1e-4)


ROWS = [("01", 9000100, 20, 12), ("02", 9000150, 21, 15), ("03", 9000050, 19.5, 9.5)]


def table(heading, form, separator=","):
    return "\n".join([heading, *(form(*row).replace(",", separator) for row in ROWS)]) + "\n"


CLEAN = table("id,fs,Lm,ESR", lambda n, f, lm, r: f"{n},{f},{lm / 1000},{r}")
TABLES = {
    "clean": CLEAN,
    "no units": table("Xtal #,Freq,L1,Rm", lambda n, f, lm, r: f"{n},{f / 1e6},{lm},{r}"),
    "in the heading": table("No.,Fs (kHz),Lm [µH],R1/ohm", lambda n, f, lm, r: f"{n},{f / 1e3},{lm * 1e3},{r}"),
    "in the cells": table("Crystal,F,Lm,Rs", lambda n, f, lm, r: f"{n},{f / 1e6} MHz,{lm}mH,{r} Ω"),
    "in a row": table("id,f,Lm,ESR\n,MHz,mH,ohms", lambda n, f, lm, r: f"{n},{f / 1e6},{lm},{r}"),
    "german": table("Nr;Frequenz;Lm;ESR", lambda n, f, lm, r: f"{n},{f / 1e3},{lm},{r}", ";").replace(".", ","),
    "thousands": table("id,fs,Lm,ESR", lambda n, f, lm, r: f'{n},"{f:,}",{lm},{r}'),
    "cm and q": table(
        "ID\tFS\tCM\tQ",
        lambda n, f, lm, r: f"{n},{f},{1e18 / (2 * np.pi * f) ** 2 / lm},{2e-3 * np.pi * f * lm / r}",
        "\t",
    ),
    "notes": "My bag, bought in May\n\n" + CLEAN + "\nAverage,9000100,0.02,12\nSt. dev,50,0,3\n\nid,F\n01,9000090\n",
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
}


def check(path, ids=("01", "02", "03")):
    crystals = read_batch(path, c0="4p").usable()
    assert tuple(crystal.id for crystal in crystals) == ids
    for crystal, (_, fs, lm, esr) in zip(crystals, ROWS, strict=True):
        assert (crystal.fs, crystal.lm, crystal.esr) == pytest.approx((fs, lm / 1000, esr), rel=1e-9)


@pytest.mark.parametrize("style", TABLES)
def test_tables_as_people_keep_them(style):
    check(write("bag.csv", TABLES[style]))


def test_workbooks():
    book = openpyxl.Workbook()
    sheet = book.create_sheet("data")
    for row in [["Title"], [], [None, "Crystal", "F", "Lm", "Rm"], *([None, int(n), *rest] for n, *rest in ROWS)]:
        sheet.append(row)
    book.save("bag.xlsx")
    check("bag.xlsx", ("1", "2", "3"))

    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = "".join(
        f"<table:table-row>{''.join(map(cell.format, r.split(',')))}</table:table-row>" for r in CLEAN.split()
    )
    with zipfile.ZipFile("bag.ods", "w") as ods:
        ods.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        ods.writestr("META-INF/manifest.xml", "<manifest/>")
        ods.writestr("content.xml", f'<document><table:table table:name="a">{rows}</table:table></document>')
    check("bag.ods")


def test_farads_under_a_heading_that_says_so_are_no_guess():
    assert read_batch(write("a.csv", "fs_hz,cm_f,c0_f\n9000000,1.6e-14,4e-12\n")).inferred_units == {}
    assert read_batch(write("b.csv", "fs_hz,cm_f\n9000000,16\n")).inferred_units == {"cm_f": "fF"}


def test_inferred_units_are_said_and_options_fill_in():
    assert read_batch(write("a.csv", TABLES["no units"])).inferred_units == {"Freq": "MHz", "L1": "mH", "Rm": "Ω"}
    only = write("b.csv", "Frequency\n9,000100\n9,000150\n")
    assert [c.fs for c in read_batch(only, lm="20m", qu=1e5, c0="4p").usable()] == [9000100, 9000150]
    with pytest.raises(InputError, match="give --lm or --cm"):
        read_batch(only).usable()


def test_outliers_contradictions_and_gaps_are_flagged():
    good = "".join(f"{n},{9000000 + 7 * n},{20 + n / 10},{312.7 / (20 + n / 10):.2f},12\n" for n in range(6))
    batch = read_batch(write("a.csv", f"id,fs,Lm,Cm,ESR\n{good}a,9000010,20,156,12\nb,9000010,20,,90\nc,dead,20,,\n"))
    assert batch.outliers == ("b",) and batch.crystals[6].lm_h == 0.02
    assert [text in " ".join(batch.warnings) for text in ("crystal a: Cm", "crystal b: an outlier", "row 10")] == [
        True
    ] * 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,fs\n1,9,000100\n", "more numbers than headings"),
        ("name,age\nx,3\n", "no table of crystals"),
        ("id,fs (Hz)\n1,9.0001\n", "Did you mean 9 MHz"),
        ("fs\n" + "9000000\n" * 1001, "1,000 crystals"),
        (b"PK\x03\x04 broken", "not a readable workbook"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_unusable_tables_say_why(content, message):
    with pytest.raises(InputError, match=message):
        read_batch(write("a.csv", content))


def test_builders_tables():
    thirty = read_batch(sample("batches/4913khz_30_crystals.xlsx"))
    assert (len(thirty.crystals), thirty.outliers) == (30, ("30",)) and "crystal 10: Cm" in thirty.warnings[0]
    for name, count, mean in (
        ("4913khz_4_crystals_with_notes.xlsx", 4, 4913529.25),
        ("9mhz_50_frequencies.csv", 50, 8997799),
    ):
        crystals = read_batch(sample(f"batches/{name}")).crystals
        assert len(crystals) == count and np.mean([c.fs_hz for c in crystals]) == pytest.approx(mean, abs=0.4)
    assert crystals[5].id == "03"


def test_a_batch_is_written_as_it_was_worked_out(cli):
    write("g.csv", "id,F closed,F open\n1,9000850,9003050\n2,9000870,9003080\n")
    assert cli("crystal batch g.csv --cs 33p --c0 4p --c-osc 470p --qu 100k --csv bag.csv").status == 0
    alone = g3uur(f_closed=9000850, f_open=9003050, cs="33p", c0="4p", c_osc="470p")
    assert read_batch("bag.csv").usable()[0].lm == pytest.approx(alone.lm_h, rel=1e-6)
