"""A deck's structure: subcircuits, parameters, models, steps and hints."""

import itertools
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from spicegen.formats.netlists.expressions import ExpressionError, Scope
from spicegen.formats.netlists.statements import Source, Statement

MAX_STEPS = 200
_PROBES = {".save", ".print", ".plot", ".probe", ".meas", ".measure", "plot", "print", "meas", "wrdata", "let"}
_OTHER_ANALYSES = {".op", ".tran", ".dc", ".noise", ".tf", ".four", ".ic", ".nodeset"}
_DECORATION = {".title", ".backanno", ".width", ".wave", ".endl"}
_HARMLESS_OPTIONS = re.compile(
    r"noopac|plotwinsize|numdgt|meas\w+|\w*tol|itl\d|method|no(page|mod|acct|init|marker)|list|node|post|probe|klu"
    r"|sparse|savecurrents|filetype|maxstep|solver"
)
_ASSIGNMENT = re.compile(r"(?:^|[\s,])([a-z_][\w.]*) ?=(?!=)", re.IGNORECASE)


@contextmanager
def blamed_on(statement: Statement) -> Iterator[None]:
    try:
        yield
    except ExpressionError as error:
        raise statement.error(str(error)) from None


def assignments(text: str) -> dict[str, str]:
    """The `name=value` pairs of a line. A value may hold spaces, and runs to the next name."""
    pieces = _ASSIGNMENT.split(" ".join(text.split()))
    return {name.lower(): value.strip(" ,") for name, value in zip(pieces[1::2], pieces[2::2], strict=True)}


def positional(statement: Statement) -> list[str]:
    """The words before the first `name=value`."""
    return list(itertools.takewhile(lambda w: not _ASSIGNMENT.match(w) and w.lower() != "params:", statement.words))


@dataclass
class Block:
    """The top level of a deck, or one subcircuit."""

    name: str = ""
    pins: list[str] = field(default_factory=list)
    parent: "Block | None" = None
    elements: list[Statement] = field(default_factory=list)
    params: dict[str, str] = field(default_factory=dict)
    functions: dict[str, tuple[list[str], str]] = field(default_factory=dict)
    subckts: dict[str, "Block"] = field(default_factory=dict)
    models: dict[str, Statement] = field(default_factory=dict)

    def lineage(self) -> Iterator["Block"]:
        yield self
        if self.parent:
            yield from self.parent.lineage()


@dataclass
class Netlist:
    source: Source
    top: Block
    ltspice: bool
    global_nodes: set[str]
    directives: list[Statement]
    """`.ac`, `.step`, `.net` and the like, and the commands of `.control`."""

    def scope(self, overrides: dict[str, float]) -> Scope:
        return Scope({**self.top.params, **overrides}, self.top.functions)

    def named(self, *keywords: str) -> list[Statement]:
        return [statement for statement in self.directives if statement.keyword in keywords]

    def probed_nodes(self) -> set[str]:
        text = " ".join(statement.text.lower() for statement in self.named(*_PROBES))
        return set(re.findall(r"\bv(?:db|m|p)?\(([^\s,)]+)", text))

    def sweep_hint(self, overrides: dict[str, float]) -> tuple[float, float] | None:
        """The range of the deck's own sweeps. It is only a hint, so one that cannot be read is warned of and left."""
        frequencies = []
        for statement in self.named(".ac", "ac", ".sp", "sp"):
            listed = statement.words[2:] if statement.text.lower().split()[1:2] == ["list"] else statement.words[3:5]
            try:
                frequencies += [self.scope(overrides).evaluate(word) for word in listed]
            except ExpressionError as error:
                self.source.warnings.append(f"{statement.where}: this sweep is not used as a hint: {error}")
        return (max(min(frequencies), 1.0), max(*frequencies, 1.0)) if frequencies else None

    def steps(self) -> list[dict[str, float]]:
        """Every combination of the `.step` parameters; one empty combination if there are none."""
        axes = {}
        for statement in self.named(".step"):
            with blamed_on(statement):
                name, axes[name] = _step_values(statement, self.scope({}))
            if math.prod(map(len, axes.values())) > MAX_STEPS:
                raise statement.error(f"a deck may have at most {MAX_STEPS} steps: step fewer values")
        return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _step_values(statement: Statement, scope: Scope) -> tuple[str, list[float]]:
    text = " ".join(statement.words[1:]).replace("=", " ")
    match = re.fullmatch(r"(?i)(?:(lin|dec|oct) )?param (\S+) (list )?(.+)", text)
    if not match:
        raise statement.error("only `.step param NAME …` is understood: step a .param and use it as the value")
    words = Statement(statement.path, statement.line, match[4]).words
    values = [scope.evaluate(word.strip(",")) for word in words[: MAX_STEPS + 1]]
    if match[3]:
        return match[2], values
    base = {"dec": 10.0, "oct": 2.0}.get((match[1] or "").lower())
    if len(values) != 3 or not values[2] or (base and min(values) <= 0):
        raise statement.error("a .step needs `list` and its values, or a start, a stop and an increment")
    start, stop, pace = values
    count = math.log(stop / start, base) * pace if base else (stop - start) / abs(pace)
    sign, indices = math.copysign(1, count), range(math.ceil(min(abs(count), MAX_STEPS + 1) - 1e-9))
    return match[2], [
        *(start * base ** (sign * i / pace) if base else start + sign * i * abs(pace) for i in indices),
        stop,
    ]


def _from_ltspice(source: Source) -> bool:
    marks = r"(?im)^\.(backanno|net|step)\b|\b(rser|lser|rpar|cpar)\s*=|\dµ|§"
    text = "\n".join(statement.text for statement in source.statements)
    return bool(re.search(marks, text) or re.search(r"(?i)\.asc\b", source.title))


def _define(block: Block, statement: Statement) -> bool:
    """Record a .param, .func or .model; false for anything else."""
    keyword, rest = statement.keyword, statement.text[len(statement.keyword) :].strip()
    function = re.fullmatch(r"(\w+)\s*\(([\w\s,]*)\)\s*=?(.+)", rest.lower())
    if keyword in (".func", ".param") and function:
        block.functions[function[1]] = (function[2].replace(",", " ").split(), function[3])
    elif keyword in (".param", ".params"):
        found = assignments(rest if "=" in rest else re.sub(r"\s+", "=", rest, count=1))
        if not found:
            raise statement.error("write `.param name=value`")
        block.params |= found
    elif keyword == ".model" and len(statement.words) > 2:
        block.models[statement.words[1].lower()] = statement
    else:
        return False
    return True


def parse(source: Source, dialect: str | None = None) -> Netlist:
    block = Block()
    ltspice = dialect == "ltspice" if dialect else _from_ltspice(source)
    netlist = Netlist(source, block, ltspice, set(), [*source.control])
    for statement in source.statements:
        keyword = statement.keyword
        if ltspice and "^" in statement.text:
            source.warnings.append(f"{statement.where}: ^ is read as a power, but LTspice's power is **")
        if not keyword.startswith("."):
            block.elements.append(statement)
        elif keyword == ".subckt" and len(words := positional(statement)) > 1:
            pins = [word.lower() for word in words[2:]]
            block.subckts[words[1].lower()] = block = Block(words[1], pins, block, params=assignments(statement.text))
        elif keyword == ".ends" and block.parent:
            block = block.parent
        elif keyword == ".global":
            netlist.global_nodes.update(word.lower() for word in statement.words[1:])
        elif keyword in (".ac", ".sp", ".step", ".net", *_PROBES):
            netlist.directives.append(statement)
        elif keyword in (".option", ".options", ".opt", ".temp"):
            names = [word.partition("=")[0].lower() for word in statement.words[1:]]
            if not all(map(_HARMLESS_OPTIONS.fullmatch, names)):
                source.warnings.append(f"{statement.where}: `{statement.text[:60]}` is not applied")
        elif not _define(block, statement) and keyword not in _OTHER_ANALYSES | _DECORATION:
            raise statement.error(f"`{statement.text[:60]}` is not understood: remove it, or make it a comment")
    if block.parent:
        raise source.statements[-1].error(f".subckt {block.name} has no .ends: add one")
    return netlist
