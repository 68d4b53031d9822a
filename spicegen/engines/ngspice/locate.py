"""Finding ngspice's shared library and its program."""

import ctypes.util
import glob
import os
import shutil
import sys
from functools import cache

_LIBRARY_VARIABLES = ("SPICEGEN_NGSPICE_LIBRARY", "NGSPICE_LIBRARY_PATH")
_LIBRARY_PATTERNS = (
    "/opt/homebrew/lib/libngspice*.dylib",
    "/usr/local/lib/libngspice*.dylib",
    "/opt/local/lib/libngspice*.dylib",
    "/usr/local/lib/libngspice.so*",
    "C:/Spice64_dll/dll-vs/ngspice.dll",
    "C:/Program Files/KiCad/*/bin/ngspice.dll",
)


def install_command() -> str:
    if sys.platform == "darwin":
        return "brew install ngspice libngspice"
    if sys.platform == "win32":
        return "conda install -c conda-forge ngspice"
    if shutil.which("dnf"):
        return "sudo dnf install ngspice libngspice"
    if shutil.which("pacman"):
        return "sudo pacman -S ngspice"
    return "sudo apt-get install ngspice libngspice0"


def _setting(*variables: str) -> str | None:
    """The first of these variables that is set: a path, or "" for the word none."""
    value = next((os.environ[name] for name in variables if os.environ.get(name)), None)
    if value is None or value.lower() == "none":
        return value and ""
    return os.path.abspath(value) if os.path.exists(value) else value


@cache
def _installed_libraries() -> tuple[str, ...]:
    patterns = (f"{glob.escape(sys.prefix)}/lib/libngspice.*", f"{glob.escape(sys.prefix)}/Library/bin/ngspice.dll")
    found = [path for pattern in patterns + _LIBRARY_PATTERNS for path in sorted(glob.glob(pattern))]
    distinct = {os.path.realpath(path): path for path in found if not path.endswith((".a", ".la"))}
    return tuple(filter(None, [ctypes.util.find_library("ngspice"), *distinct.values()]))


def find_libraries() -> tuple[str, ...]:
    """The candidates, best first: the one that the user names, or else all that are installed."""
    setting = _setting(*_LIBRARY_VARIABLES)
    return _installed_libraries() if setting is None else (setting,) if setting else ()


def find_library() -> str | None:
    return next(iter(find_libraries()), None)


def library_variable() -> str | None:
    """The variable that names a library, if one does."""
    return next((name for name in _LIBRARY_VARIABLES if os.environ.get(name) and _setting(*_LIBRARY_VARIABLES)), None)


def named_program() -> str | None:
    """What SPICEGEN_NGSPICE says: a path, "" for no program, or None if it is not set."""
    return _setting("SPICEGEN_NGSPICE")


def find_program() -> str | None:
    setting = named_program()
    names = ("ngspice_con", "ngspice", "C:/Spice64/bin/ngspice_con.exe") if setting is None else (setting,)
    return next((os.path.abspath(path) for name in names if name and (path := shutil.which(name))), None)


def child_environment() -> dict[str, str]:
    """Ours, without what would let a locale or a start-up script change the results."""
    dropped = ("SPICE_USERINIT_DIR", "SPICE_SCRIPTS", "SPICE_ASCIIRAWFILE", "NGSPICE_INPUT_DIR")
    kept = {name: value for name, value in os.environ.items() if name not in dropped}
    return kept | {"LC_ALL": "C", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
