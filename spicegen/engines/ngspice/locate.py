"""Finding ngspice's shared library and its program."""

import ctypes.util
import glob
import os
import shutil
import sys
from functools import cache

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
def _installed_library() -> str | None:
    patterns = (f"{glob.escape(sys.prefix)}/lib/libngspice.*", f"{glob.escape(sys.prefix)}/Library/bin/ngspice.dll")
    found = (path for pattern in patterns + _LIBRARY_PATTERNS for path in sorted(glob.glob(pattern)))
    return ctypes.util.find_library("ngspice") or next(found, None)


def find_library() -> str | None:
    setting = _setting("SPICEGEN_NGSPICE_LIBRARY", "NGSPICE_LIBRARY_PATH")
    return _installed_library() if setting is None else setting or None


def find_program() -> str | None:
    setting = _setting("SPICEGEN_NGSPICE")
    names = ("ngspice_con", "ngspice", "C:/Spice64/bin/ngspice_con.exe") if setting is None else (setting,)
    return next((os.path.abspath(path) for name in names if name and (path := shutil.which(name))), None)


def child_environment() -> dict[str, str]:
    """Ours, without what would let a locale or a start-up script change the results."""
    dropped = ("SPICE_USERINIT_DIR", "SPICE_SCRIPTS", "SPICE_ASCIIRAWFILE", "NGSPICE_INPUT_DIR")
    kept = {name: value for name, value in os.environ.items() if name not in dropped}
    return kept | {"LC_ALL": "C", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
