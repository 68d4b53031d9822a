"""Whatever the text, reading it ends in a circuit or in an error that names the cause."""

import math
import random
import re
from contextlib import suppress
from pathlib import Path

import pytest

from spicegen import InputError
from spicegen.formats.decks.circuit import circuit_deck
from spicegen.formats.netlists.expressions import Scope
from spicegen.formats.netlists.flatten import flatten
from spicegen.formats.netlists.netlist import parse
from spicegen.formats.netlists.operations import ExpressionError
from spicegen.formats.netlists.statements import read_source
from spicegen.model.ports import Ports

DECK = """* every kind of line
.param p=2 q={p*3}
.func f(x,y) {x**y}
.temp 40
.options tnom=20
.step param p list 1 2
.subckt s a b params: z=1
R1 a b {z} rm tc=1m,1u m=2
.model rm r tc1=1m
.ends
V1 in 0 SIN(0 1 1k) AC 1 portnum 1 z0 50
X1 (in a) s z={f(p,2)} m=2
.if (p>1)
L1 a b 1u
.elseif (q)
L1 a b 2u
.else
.endif
L2 b 0 1u m=2
K1 L1 L2 0.5
C1 b out 1p scale=2 temp=50
E1 c 0 POLY(2) (a,0) (b,0) 0 1 2 3
G1 c 0 TABLE {v(a)} = (0,0) (1,1)
E2 d 0 a 0 Laplace=1/(1+s*1u)**2
B1 e 0 V=limit(v(a,b),0,1)+i(L1)
F1 e 0 V1 2
D1 a 0 dx 2
.model dx D(Ron=1 Vfwd={p})
S1 a 0 b 0 sx
.model sx vswitch(von=1)
Q1 a b 0 qx
.model qx ako:dx npn(bf=9)
T1 a 0 b 0 Z0=50 Td=1n
.lib gone.lib
.ac dec 10 1k 1meg
"""
PIECES = [*re.findall(r"\w+|\S", DECK), *"\n\n\n  +{}()'\"=,;$^?:\\µİ²٣\0", "1e999", "1e308", "-1", "0", "\\\\\n"]
WORDS = (
    "a b s v(a) i(v) 0 1 .5 2k 1e308 4k7 ( ( ) ) , , + - * / ** ^ % \\ ! ? : < == & | { } ' f( if( table( min( sqrt("
)
WORDS += " limit( pwr( int( mod( gauss( atan2( ln( nint("


@pytest.mark.parametrize("seed", range(4))
def test_mutated_decks(seed):
    chance, read = random.Random(seed), 0
    for _ in range(250):
        pieces = re.findall(r"\w+|\W", DECK)
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(pieces))
            pieces[at : at + chance.randint(0, 3)] = chance.choices(PIECES, k=chance.randint(0, 2))
        with suppress(InputError):
            netlist = parse(read_source(Path("deck.cir"), "".join(pieces)), chance.choice([None, "ngspice"]))
            netlist.sweep_hint(netlist.steps()[0])
            found = flatten(netlist, netlist.top, {})
            assert all(math.isfinite(element.value) for element in found)
            read += 1
            circuit_deck(Ports(found, ("in", "0"), ("out", "0"), 50.0, 50.0, 0.0, ()))
    assert 25 < read < 250


@pytest.mark.parametrize("dialect", ["ngspice", "ltspice", "pspice"])
def test_random_expressions(dialect):
    chance, read = random.Random(dialect), 0
    for _ in range(5000):
        text = " ".join(chance.choices(WORDS.split(), k=chance.randint(0, 6)))
        text += ")" * (text.count("(") - text.count(")"))
        with suppress(ExpressionError):
            assert math.isfinite(
                Scope({"a": "2", "b": "a*b"}, {"f": (["x"], "f(x)+f(x)")}, None, dialect).evaluate(text)
            )
            read += 1
    assert read > 50


@pytest.mark.parametrize(
    "line",
    [
        *(f"R9 a 0 {piece * 6000}!" for piece in ("1", "{", "(", "'", "v(", "1+")),
        "B9 a 0 V=" + "sqr(" * 60 + "v(a)" + ")" * 60,
        "B9 a 0 V=g0(v(a))\n.func g40(x) {x}\n"
        + "".join(f".func g{i}(x) {{g{i + 1}(1)+g{i + 1}(2)}}\n" for i in range(40)),
        ".if (1)\n" * 5000,
        "V9 a 0 " + "sin(" * 4000,
    ],
    ids=lambda line: line[:14],
)
def test_what_would_grow_without_end_is_refused(line):
    with pytest.raises(InputError):
        netlist = parse(read_source(Path("deck.cir"), f"*\nR1 a 0 1\n{line}"))
        flatten(netlist, netlist.top, {})
