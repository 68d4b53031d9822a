"""The one place where users' files are read and ours are written."""

import codecs
import csv
import io
import os
import re
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path

from spicegen.errors import InputError
from spicegen.text.words import one_line

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 20_000_000


def read_bytes(path: PathLike, limit: int = MAX_FILE_BYTES) -> bytes:
    path = Path(path)
    try:
        if not path.is_file():
            problem = "is not a regular file" if path.exists() else "does not exist"
            raise InputError(f"{path} {problem}: check the name and the folder")
        if path.stat().st_size > limit:
            raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB for this kind of file: trim it")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def read_text(path: PathLike, limit: int = MAX_FILE_BYTES) -> str:
    return decode(path, read_bytes(path, limit))


def decode(path: PathLike, data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32 with a mark, UTF-16 without, or cp1252; line ends become newlines."""
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
    text = text.rstrip("\0\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise InputError(f"{path} is not a text file: export it as text")
    return re.sub(r"\r*\n|\r", "\n", text).replace("\xa0", " ")


def _wide_encoding(data: bytes) -> str | None:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def write_files(contents: Mapping[Path, str | bytes], *, inputs: Iterable[PathLike] = ()) -> None:
    """Write every file beside its target first and rename afterwards, so that a failure leaves the old ones whole."""
    sources = [Path(source) for source in inputs if Path(source).exists()]
    staged: dict[Path, Path] = {}
    try:
        for path in contents:
            if path.is_dir():
                raise InputError(f"{path} is a folder: give a file name")
            if path.exists() and any(path.samefile(source) for source in sources):
                raise InputError(f"{path} is an input and will not be overwritten: choose another name or folder")
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".spicegen-{secrets.token_hex(6)}.tmp")
            staged[path].write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)
        for path, temporary in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another name or folder") from error
    finally:
        for temporary in staged.values():
            if temporary.exists():
                temporary.unlink()


def file_stem(name: str) -> str:
    """A name made safe as one file name on any system."""
    stem = re.sub(r"[^\w.+ -]+", "_", name).strip("._ -+").encode()[:120].decode(errors="ignore") or "filter"
    return f"{stem}_" if re.fullmatch(r"(?i)con|prn|aux|nul|com\d|lpt\d", stem) else stem


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """CSV that a spreadsheet opens as UTF-8, and in which no text can be taken for a formula."""

    def inert(cell: object) -> object:
        risky = isinstance(cell, str) and one_line(cell).lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    stream = io.StringIO()
    csv.writer(stream).writerows([inert(cell) for cell in row] for row in rows)
    return "\ufeff" + stream.getvalue()
