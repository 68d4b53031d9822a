"""The choice of engine, which several jobs offer."""

from spicegen.options.fields import choice

ENGINE_HELP = "auto (ngspice if installed), ngspice or builtin"
read_engine = choice("auto", "ngspice", "builtin")
