"""How results show themselves in Jupyter."""

from typing import Any


class ShownInNotebooks:
    def _repr_html_(self: Any) -> str:
        from spicegen.reports.pages import page  # the pages import the results

        return page(self, brief=True)
