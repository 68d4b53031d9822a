"""How results show themselves in Jupyter."""

TYPE_CHECKING = False  # importing typing would delay the command line's readiness for Ctrl-C
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, ClassVar


class ShownInNotebooks:
    draw_page: "ClassVar[Callable[[Any], str]]"
    """Pages lie above results, so the package supplies this as it is imported."""

    def _repr_html_(self) -> str:
        return ShownInNotebooks.draw_page(self)
