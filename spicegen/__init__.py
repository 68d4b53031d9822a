"""Narrow-band ladder filters: designed, simulated in ngspice and corrected to target.

The names in `__all__` are the public API. Submodules are not, and may change. The names are listed in `__init__.pyi`,
and each is imported when it is first used.
"""

from typing import Any

import lazy_loader

from spicegen.text.notebook import ShownInNotebooks

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _notebook_page(result: Any) -> str:
    from spicegen.reports.pages import page

    return page(result, brief=True)


ShownInNotebooks.draw_page = _notebook_page
