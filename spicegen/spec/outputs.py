"""Which files to write."""

from dataclasses import dataclass

from spicegen.spec.options import Options, option, text


@dataclass(frozen=True, kw_only=True)
class Outputs(Options):
    out: str | None = option(text, "DIR", "the folder to write to")
