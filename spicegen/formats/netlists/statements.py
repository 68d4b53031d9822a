"""From files to statements: comments, continuations, titles, `.control` blocks and includes are dealt with here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from spicegen.errors import InputError
from spicegen.formats.files import read_text

MAX_NETLIST_BYTES = 5_000_000
MAX_INCLUDE_DEPTH = 8
MAX_INCLUDES = 100
_MAX_STATEMENT = 20_000
_ONLY_SHOWS = re.compile(r"\.control|\.endc|run|ac|op|set\w*|let|if|else|end|quit|print|plot|meas|echo")
_COMMENT = re.compile(r"(;|(?<!\S)(\$(?=\s|$)|//)).*")
_WORD = re.compile(r"""(?:\{[^{}]*(?:\{[^{}]*\}[^{}]*)*\}|'[^']*'|"[^"]*"|\S)+""")


@dataclass(frozen=True)
class Statement:
    path: Path
    line: int
    text: str
    problem: str = ""
    """For a part that is not understood: why. Its text is then only its name and its nodes."""

    @cached_property
    def words(self) -> list[str]:
        """Split at spaces, keeping expressions and `key = value` whole."""
        return _WORD.findall(re.sub(r" ?= ?", "=", " ".join(self.text.split())))

    @property
    def keyword(self) -> str:
        return self.text.split(maxsplit=1)[0].lower()

    @property
    def where(self) -> str:
        return f"{self.path}, line {self.line}"

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.where}: {problem}")


@dataclass
class Source:
    """All that a deck and its includes say."""

    statements: list[Statement] = field(default_factory=list)
    control: list[Statement] = field(default_factory=list)
    """Commands for ngspice's interpreter. They are read for hints and never run."""
    files: list[Path] = field(default_factory=list)
    title: str = ""
    warnings: list[str] = field(default_factory=list)
    size: int = 0
    missing: list[str] = field(default_factory=list)
    """A sentence for each library that was not found."""


def _logical_lines(path: Path, text: str) -> Iterator[Statement]:
    start, pieces = 0, [""]
    for number, raw in enumerate([*text.split("\n"), ".end"], 1):
        line = raw.strip()
        line = line if line.startswith("*#") else "" if line.startswith(("*", "#")) else _COMMENT.sub("", line).strip()
        if line.startswith("+") and start:
            pieces.append(line[1:])
        elif line:
            if start:
                yield Statement(path, start, " ".join(pieces))
            start, pieces = number, [line]


def _is_title(first: Statement, rest: list[Statement]) -> bool:
    """SPICE takes line 1 for a title whatever it holds, but people leave the title out."""
    words = first.text.lower().split()
    if first.line > 1 or first.text.startswith((".", "*#")):
        return False
    if len(words) < 4 or not re.fullmatch(r"[a-z]\S*", words[0]):
        return True
    used = {word for statement in rest for word in statement.text.lower().split()} | {"0", "gnd"}
    return not (words[1] in used and words[2] in used)


def _locate(statement: Statement, name: str) -> Path:
    """Relative to the including file. Decks from Windows have backslashes, and are careless of case."""
    path = statement.path.parent
    for piece in Path(name.replace("\\", "/")).parts:
        alike = (p for p in path.iterdir() if p.name.lower() == piece.lower()) if path.is_dir() else iter(())
        path = path / piece if (path / piece).exists() else next(alike, path / piece)
    return path


class _Reader:
    def __init__(self) -> None:
        self.source = Source()

    def read(self, path: Path, text: str, chain: tuple[Path, ...], section: str | None) -> None:
        source = self.source
        source.files.append(path)
        source.size += len(text)
        if source.size > MAX_NETLIST_BYTES or len(source.files) > MAX_INCLUDES:
            raise InputError(
                f"{path}: a deck may total {MAX_NETLIST_BYTES / 1e6:g} MB in {MAX_INCLUDES} files: trim it"
            )
        lines = list(_logical_lines(path, text))
        if not chain:
            source.title = text.partition("\n")[0]
            lines = lines[1:] if lines and _is_title(lines[0], lines[1:]) else lines
        if section:
            lines = self.section(lines, section, path)
        in_control = False
        for index, statement in enumerate(lines):
            keyword = statement.keyword
            if len(statement.text) > _MAX_STATEMENT:
                raise statement.error(f"a statement may have at most {_MAX_STATEMENT:,} characters")
            if in_control or keyword == ".control" or keyword.startswith("*#"):
                in_control = keyword == ".control" or (in_control and keyword != ".endc")
                command = Statement(path, statement.line, statement.text.removeprefix("*#").strip() or "echo")
                source.control.append(command)
                if not _ONLY_SHOWS.fullmatch(command.keyword):
                    source.warnings.append(f"{command.where}: `{command.text[:60]}` is a command, and is not run")
            elif keyword == ".end":
                if lines[index + 1 :]:
                    source.warnings.append(f"{lines[index + 1].where}: what follows .end is not part of the circuit")
                return
            elif keyword in (".include", ".inc", ".lib"):
                self.include(statement, (*chain, path))
            else:
                source.statements.append(statement)

    def section(self, lines: list[Statement], name: str, path: Path) -> list[Statement]:
        start = next((i for i, s in enumerate(lines) if s.text.lower().split() == [".lib", name.lower()]), None)
        if start is None:
            raise InputError(f"{path} has no section `.lib {name}`: check its name")
        end = next((i for i in range(start, len(lines)) if lines[i].keyword == ".endl"), len(lines))
        return lines[start + 1 : end]

    def include(self, statement: Statement, chain: tuple[Path, ...]) -> None:
        names = [word.strip("\"'") for word in statement.words[1:]]
        if not names:
            raise statement.error("the file's name is missing")
        if len(chain) > MAX_INCLUDE_DEPTH:
            raise statement.error(f"includes go more than {MAX_INCLUDE_DEPTH} deep: does a file include itself?")
        try:
            path, section = _locate(statement, " ".join(names)), None
            if statement.keyword == ".lib" and len(names) == 2 and not path.exists():
                path, section = _locate(statement, names[0]), names[1]
            found = path.exists()
        except OSError as error:
            raise statement.error(f"cannot look for that file: {error.strerror}") from None
        if found:
            self.read(path, read_text(path, MAX_NETLIST_BYTES), chain, section)
        else:
            self.source.missing.append(missing := f"{statement.where}: {' '.join(names)} was not found")
            self.source.warnings.append(f"{missing}, so any parts in it are left out")


def read_source(path: Path, text: str | None = None) -> Source:
    """Read a deck, or take its text as if it were at `path`."""
    text = read_text(path, MAX_NETLIST_BYTES) if text is None else text
    if re.match(r"Version [\d.]+\s+SHEET", text):
        raise InputError(f"{path} is an LTspice schematic, not a SPICE netlist: use View, SPICE Netlist and save that")
    if not re.search(r"(?im)^[ \t]*([rlcvx]\S*([ \t]+\S+){3}|\.(inc|lib))", text):
        raise InputError(f"{path} is not a SPICE netlist: it has no line such as `C1 in out 10p`. Export it as SPICE")
    reader = _Reader()
    reader.read(path, text, (), None)
    return reader.source
