"""Options as dataclass fields. One declaration serves the library, the command line and spec files."""

import difflib
import operator
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, Self

from spicegen.errors import InputError
from spicegen.model.units import readings
from spicegen.options.quantities import Quantity

Reader = Callable[[Any], Any]


def option(read: Reader, metavar: str, help: str, default: Any = None, *, repeat: bool = False) -> Any:
    return field(default=default, metadata={"read": read, "metavar": metavar, "help": help, "repeat": repeat})


class Open(str):
    """A default that we may change for a better one, as we would not if the user had named it."""


def switch(help: str) -> Any:
    return option(boolean, "", help, False)


def flag(name: str) -> str:
    return "FAMILY" if name == "family" else "--" + name.replace("_", "-")


def suggestion(word: str, known: Iterable[str]) -> str:
    choices = list(known)
    close = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(choices)}"


_OTHER_NAMES = {"bandwidth": "bw", "centre": "center", "poles": "order", "q": "qu", "impedance": "r0"}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Reads and checks every field on construction, so that "5MHz" and 5e6 give the same object."""

    def __post_init__(self) -> None:
        declared = self._declared()
        for name, raw in self._changed():
            usual, read = declared[name]
            try:
                object.__setattr__(self, name, usual if raw is None or isinstance(raw, Open) else read(raw))
            except InputError as error:
                raise InputError(f"{flag(name)}: {error}", option=name) from None

    @classmethod
    @cache
    def _declared(cls) -> dict[str, tuple[Any, Reader]]:
        """Each field's default and reader."""
        return {item.name: (item.default, item.metadata["read"]) for item in fields(cls)}

    def _changed(self) -> list[tuple[str, Any]]:
        held = vars(self)
        return [(name, held[name]) for name, (usual, _) in self._declared().items() if held[name] is not usual]

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        """Build from option names, written with hyphens or underscores. An unknown name gets a suggestion."""
        known = cls.names()
        for key in options:
            if key not in known:
                hint = suggestion(_OTHER_NAMES.get(key, key), (name.replace("_", "-") for name in known))
                if key.replace("-", "_") not in known:
                    raise InputError(f"unknown option {key!r}: {hint}")
        return cls(**{key.replace("-", "_"): value for key, value in options.items()})

    @classmethod
    def names(cls) -> list[str]:
        return list(cls._declared())

    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        return {name: now for name, now in self._changed() if self._is_given(name)}

    def _is_given(self, name: str) -> bool:
        if name not in self._declared():
            return False
        now, usual = getattr(self, name), self._declared()[name][0]
        return bool(now != usual or isinstance(usual, Open) > isinstance(now, Open))

    def forbid(self, names: Iterable[str], reason: str) -> None:
        if present := [name for name in names if self._is_given(name)]:
            raise InputError(
                f"{', '.join(map(flag, present))} cannot be used {reason}: leave it out", option=present[0]
            )


def boolean(raw: object) -> bool:
    if not isinstance(raw, bool):
        raise InputError(f"{raw!r} is not true or false")
    return raw


def text(raw: object) -> str:
    value = os.fspath(raw) if isinstance(raw, os.PathLike) else raw
    if not isinstance(value, str | int) or not 0 < len(str(value)) <= 4000 or "\0" in str(value):
        raise InputError("give a text of 1 to 4000 characters")
    return str(value)


@dataclass(frozen=True)
class Choice:
    names: tuple[str, ...]

    def __call__(self, raw: object) -> str:
        by_key = {name.lower(): name for name in self.names}
        key = str(raw).strip().lower().replace("_", "-")
        if key not in by_key:
            raise InputError(f"{raw!r} is not known: {suggestion(key, by_key)}")
        return by_key[key]


def choice(*names: str) -> Reader:
    return Choice(names)


def integer(low: int, high: int) -> Reader:
    def read(raw: Any) -> int:
        try:
            values = [operator.index(raw)] if not isinstance(raw, bool | str | float) else readings(str(raw), "")[-1:]
        except TypeError:
            values = []
        if not values or not low <= values[0] <= high or values[0] % 1:
            raise InputError(f"{raw!r} is not a whole number from {low} to {high}")
        return int(values[0])

    return read


def share(high: float, *, zero: bool = True) -> Reader:
    """A percentage such as "5%", or a fraction such as 0.05."""

    def read(raw: object) -> float:
        word = str(raw).strip().lstrip("±")
        values = readings(word.removesuffix("%"), "")
        if len(values) != 1:
            raise InputError(f"cannot read {raw!r}: give a percentage such as 2%")
        value = values[0] / 100 if word.endswith("%") else values[0]
        if not word.endswith("%") and (value > high or (isinstance(raw, str) and value >= 0.1 and high < 1)):
            raise InputError(f"{raw} has no % sign and could be a fraction or a percentage: did you mean {word}%?")
        if not (0 if zero else 1e-6) <= value <= high:
            raise InputError(f"{raw} is out of range: give a percentage above 0 and up to {high:.0%}")
        return value

    return read


def values(quantity: Quantity) -> Reader:
    """A list, separated by commas; or by spaces or semicolons, which leaves the comma free to mark decimals."""

    def read(raw: Any) -> tuple[float, ...]:
        if isinstance(raw, str):
            joined = re.sub(r"(?<=\d)\s+(?=[^\W\d])", "", raw.strip())
            if re.fullmatch(r"0,\d+\D*", joined):
                raw = [joined]
            elif ambiguous := re.fullmatch(r"(\d+),(\d+)([^\W\d]+)", joined):
                whole, part, unit = ambiguous.groups()
                raise InputError(f"{raw!r} is ambiguous: write {whole}.{part}{unit} or {whole}{unit},{part}{unit}")
            else:
                raw = re.split(
                    r"[,;]?\s+|;" if re.search(r"[;\s]", joined) and "." not in joined else r"[,;\s]+", joined
                )
        items = list(raw) if isinstance(raw, Iterable) else [raw]
        if not 0 < len(items) <= 20:
            raise InputError("give 1 to 20 values")
        return tuple(quantity(item) for item in items)

    return read
