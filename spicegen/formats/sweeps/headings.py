"""What a column's heading says about it."""

import re
from dataclasses import dataclass
from typing import NamedTuple


class Scale(NamedTuple):
    """How numbers become an amplitude. Levels end in volts, or in the square root of milliwatts."""

    name: str
    law: str
    factor: float = 1.0
    level_unit: str | None = None


DB, RATIO, LOSS = Scale("dB", "log"), Scale("a linear ratio", "linear"), Scale("dB of loss", "loss")
SCALES = {
    "db": DB,
    "lin": RATIO,
    "loss": LOSS,
    "%": Scale("per cent", "linear", 0.01),
    "dbm": Scale("dBm", "log", 1, "dBm"),
    "dbw": Scale("dBW", "log", 1e3**0.5, "dBm"),
    "w": Scale("watts", "power", 1e3**0.5, "dBm"),
    "mw": Scale("milliwatts", "power", 1, "dBm"),
    "uw": Scale("microwatts", "power", 1e-3**0.5, "dBm"),
    "v": Scale("volts", "linear", 1, "V"),
    "mv": Scale("millivolts", "linear", 1e-3, "V"),
    "uv": Scale("microvolts", "linear", 1e-6, "V"),
    "dbv": Scale("dBV", "log", 1, "V"),
    "dbmv": Scale("dBmV", "log", 1e-3, "V"),
    "dbuv": Scale("dBµV", "log", 1e-6, "V"),
    "dbu": Scale("dBu", "log", 0.6**0.5, "V"),
    "dbfs": Scale("dBFS", "log", 1, "dBFS"),
}
_SPELLINGS = {"logmag": "db", "log": "db", "vdb": "db", "linear": "lin", "linmag": "lin", "vm": "lin", "x": "lin"}
_SPELLINGS |= {"volt": "v", "volts": "v", "millivolts": "mv", "watt": "w", "watts": "w"}
_PARTS = {
    "re": "re real vr",
    "im": "im imag imaginary vi",
    "deg": "deg degree degrees grad °",
    "rad": "rad radian radians",
    "phase": "phase ang angle arg ph cph vp returnphase",
}
_ROLES = {
    "other": "delay swr vswr theta ohm ohms ω z rs xs time temp temperature index point no limit error",
    "s11": "return returnloss reflection rl returnphase",
    "gain": "gain loss attenuation transmission tl il ratio transfer response",
    "input": "in input vin uin pin ref reference source src gen generator drive",
    "output": "out output vout uout pout vo load",
    "channel": "ch channel c",
}
_SIZE = {"mag", "magnitude", "abs", "amplitude", "ampl", "level", "power", "voltage", "pp", "rms", "pk", "peak"}
_CRESTS = {"pp": 8**0.5, "pk": 2**0.5, "rms": 1.0}


@dataclass(frozen=True)
class Meaning:
    key: str
    """What is left of the heading without its unit and part. The columns of one trace share it."""
    role: str
    """An S-parameter's name, a key of `_ROLES`, "level", or empty."""
    part: str
    """A key of `_PARTS`, or empty for a size."""
    scale: Scale | None
    simulated: bool
    loss: bool
    crest: float | None
    """What the value is of its r.m.s., where the heading says."""


def scale_of(word: str) -> Scale | None:
    word = re.sub(r"(?<=v)[ _]?(pp|p-p|rms|pk|p)$", "", re.sub("[µμ]", "u", word.lower()))
    return SCALES.get(_SPELLINGS.get(word, word))


def meaning_of(heading: str) -> Meaning:
    text = re.sub(r"s[_(]?([12])[_,]([12])", r"s\1\2", re.sub("[µμ]", "u", heading.lower()))
    probe = r"\b(v|i|vdb|vm|vp|vr|vi)\((?!(?:[mu]?v|db\w*)\))"
    simulated = bool(re.search(probe, text))
    current = bool(re.search(r"\bi\(", text))
    text = re.sub(r"\bv/v\b", "lin", re.sub(r"\b[vi]\(", "(", text) if simulated else text)
    words = re.findall(r"s[12][12](?!\d)|[^\W\d_]+|\d+|[°%]", text)
    present = set(words)
    scales = [scale for word in words if (scale := scale_of(word))]
    scale = None
    if scales and not (simulated and scales[-1].level_unit):
        scale = next((each for each in reversed(scales) if each.level_unit), scales[-1])
    elif simulated and present & {"mag", "abs"}:
        scale = RATIO
    part = next((key for key, names in _PARTS.items() if present & set(names.split())), "")
    if scales and re.search(r"\bin (db|[mu]?v)", text):
        present.discard("in")
    roles = [key for key, names in _ROLES.items() if present & set(names.split())]
    if "input" in roles and "output" in roles:
        roles = ["gain" if "/" in text else "output"]
    role = next(iter([word for word in words if re.fullmatch("s[12][12]", word)] + roles), "")
    role = "other" if current or "other" in roles else role or ("level" if scale or present & _SIZE else "")
    if not scale and not simulated and role != "gain" and present & {"vin", "vout", "uin", "uout", "voltage"}:
        scale = SCALES["v"]
    loss = bool(re.search(r"loss|atten|\b[ir]l\b", text))
    dropped = _SIZE | set(" ".join(_PARTS.values()).split())
    crest = re.search(r"(?:v|\b)(pp|pk|rms)\b", text.replace("p-p", "pp"))
    key = " ".join(word for word in words if word not in dropped and not scale_of(word))
    return Meaning(key, role, part, scale, simulated, loss, _CRESTS[crest[1]] if crest else None)
