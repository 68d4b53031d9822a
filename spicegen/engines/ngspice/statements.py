"""What of a deck may reach ngspice: a circuit in known statements, and nothing that runs a command or opens a file."""

import re
from functools import lru_cache

from spicegen.errors import InputError

_ELEMENTS = "bcdefghijklmopqrstuvwxyz"
"""Not A and N, whose models are programs."""
_DIRECTIVES = re.compile(
    r"\.(subckt|ends|end|param|func|global|if|elseif|else|endif|temp|ic|nodeset"
    r"|ac|op|dc|tran|noise|print|plot|save|probe|meas|measure|width)(?![^\s(])"
)
_MODEL = re.compile(
    r"\.model\s+[\w.+-]+\s+(r|res|c|l|d|npn|pnp|njf|pjf|nmos|pmos|vdmos|nmf|pmf|sw|csw|urc|ltra|txl|cpl)(?![^\s(])"
)
_OPTIONS = re.compile(r"\.opt(ions?)?(?!\S)")
_SETTINGS = re.compile(
    r"(\s+(abstol|reltol|vntol|chgtol|trtol|pivtol|pivrel|gmin|gminsteps|srcsteps|itl\d|temp|tnom|scale|method|maxord"
    r"|rshunt|cshunt|rseries|noopac|noopiter|keepopinfo|klu|sparse|numdgt|acct|noacct|noinit|nomod|nopage|list|node"
    r"|opts|savecurrents)(\s*=\s*[\w.+-]+)?)*\s*"
)
"""Any other name in `.options` sets a variable of ngspice's interpreter."""
_UNSAFE = re.compile(r"[`\\\x00-\x08\x0a-\x1f\x7f]|file\s*=", re.IGNORECASE)
_IGNORED = re.compile(r"[*;$]|//|\.(title|backanno)(?!\S)")


def _known(statement: str, opening: str) -> bool:
    """`opening` is the line that a `+` would continue."""
    if _UNSAFE.search(statement):
        return False
    if statement[0] == "+":
        return bool(_SETTINGS.fullmatch(" " + statement[1:]) if _OPTIONS.match(opening) else opening)
    if options := _OPTIONS.match(statement):
        return bool(_SETTINGS.fullmatch(statement, options.end()))
    return statement[0] in _ELEMENTS or bool(_DIRECTIVES.match(statement) or _MODEL.match(statement))


@lru_cache(maxsize=8)
def circuit_only(deck: str) -> str:
    """The deck line for line, with its `.control` blocks and `*#` commands blanked. Anything unknown is refused."""
    kept, opening, in_control = [], "", False
    for number, line in enumerate(re.split(r"\r\n?|\n", deck), 1):
        text = line.strip(" \t").lower()
        title = number == 1 and not text.startswith(".")
        if in_control or text.startswith(".control"):
            in_control = not text.startswith(".endc")
            kept.append("*")
        elif not text.startswith("*ng_script") and (title or _IGNORED.match(text)):
            kept.append(line if line.startswith("* ") and not _UNSAFE.search(line) else "*")
        elif not text:
            kept.append("")
        elif _known(text.partition(";")[0], opening):
            opening = opening if text[0] == "+" else text.partition(";")[0]
            kept.append(line.partition(";")[0] if _UNSAFE.search(line) or _OPTIONS.match(opening) else line)
        else:
            raise InputError(
                f"line {number} of the deck, {line.strip()[:80]!r}, is not a statement that may be simulated: "
                "a deck may not run commands or open files. Take it out of the template, and write any model or "
                "subcircuit into the template itself"
            )
    return "\n".join(kept)
