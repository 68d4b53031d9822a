"""Where a signal can go in a circuit, and what can bear on a node."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence

from spicegen.model.circuit import GROUND, Element

_CONTROLLED = "efghb"


class Flow:
    """Controlled sources pass a signal one way only. Ground, supply rails and the `held` nodes pass none."""

    def __init__(self, elements: Sequence[Element], held: Iterable[str] = ()) -> None:
        self.elements, by_name = elements, {element.name.lower(): element for element in elements}
        sensed = {name for element in elements for name in element.refers}
        rails = [e for e in elements if e.letter == "v" and GROUND in e.nodes and e.name.lower() not in sensed]
        self.fixed = {GROUND, *held, *(node for rail in rails for node in rail.nodes)}
        self._rails = rails
        self._onward: dict[str, list[str]] = defaultdict(list)
        self._backward: dict[str, list[str]] = defaultdict(list)
        self._own: list[list[str]] = []
        for element in elements:
            referred = [node for name in element.refers if name in by_name for node in by_name[name].nodes]
            nodes, split = (
                [*element.nodes, *referred],
                2 if element.letter in _CONTROLLED and not element.problem else None,
            )
            own = [node for node in nodes[:split] if node not in self.fixed]
            self._own.append(own)
            for other in own[1:]:
                self._link(own[0], other)
                self._link(other, own[0])
            for control in nodes[2:] if split and own else ():
                if control not in self.fixed:
                    self._link(control, own[0])

    def _link(self, start: str, end: str) -> None:
        self._onward[start].append(end)
        self._backward[end].append(start)

    def _spread(self, starts: Iterable[str], links: dict[str, list[str]]) -> dict[str, int]:
        steps = {node: 0 for node in starts if node not in self.fixed}
        waiting = deque(steps)
        while waiting:
            node = waiting.popleft()
            for other in links.get(node, ()):
                if other not in steps:
                    steps[other] = steps[node] + 1
                    waiting.append(other)
        return steps

    def reached_from(self, nodes: Iterable[str]) -> dict[str, int]:
        """Each node that a signal gets to, and in how many steps."""
        return self._spread(nodes, self._onward)

    def bearing_on(self, nodes: Iterable[str]) -> list[Element]:
        """The elements that can change these nodes' voltages, with their supplies."""
        upstream = self._spread(nodes, self._backward)
        kept = [e for e, own in zip(self.elements, self._own, strict=True) if own and own[0] in upstream]
        touched = {node for element in kept for node in element.nodes} - {GROUND}
        ids = {id(element) for element in (*kept, *(rail for rail in self._rails if touched & set(rail.nodes)))}
        return [element for element in self.elements if id(element) in ids]


def touching(elements: Iterable[Element]) -> dict[str, list[Element]]:
    """The elements that draw current from each node."""
    found: dict[str, list[Element]] = defaultdict(list)
    for element in elements:
        for node in dict.fromkeys(
            element.nodes[: 2 if element.letter in _CONTROLLED and not element.problem else None]
        ):
            found[node].append(element)
    return found
