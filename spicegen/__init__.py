"""Narrow-band ladder filters: designed, simulated in ngspice and corrected to target.

The names in `__all__` are the public API. Submodules are not, and may change. The names are listed in `__init__.pyi`,
and each is imported when it is first used.
"""

from spicegen.text.notebook import ShownInNotebooks


def __getattr__(name: str) -> object:
    """Even the loader waits: the command line cannot catch Ctrl-C until this module has run."""
    import lazy_loader

    load, _, names = lazy_loader.attach_stub(__name__, __file__)
    globals().update(__getattr__=load, __all__=names)
    return names if name == "__all__" else load(name)


def __dir__() -> object:
    return __getattr__("__all__")


def _notebook_page(result: object) -> str:
    from spicegen.reports.pages import page

    return page(result, brief=True)


ShownInNotebooks.draw_page = _notebook_page
