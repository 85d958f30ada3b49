"""A parsed formula is a syntax tree, laid out flat so that no depth of brackets can exhaust Python's stack."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from basins.messages.errors import InputError

_SHOWN = 25  # characters on either side of a fault


class Node(NamedTuple):
    """A node is a "number", a "name", a "feature", or a key of `OPERATIONS` on the results of earlier nodes."""

    kind: str
    operands: tuple[int, ...] = ()
    value: Any = None
    position: int = 0  # in the text


def fault(text: str, position: int, problem: str, advice: str = "") -> InputError:
    """Return the error for a problem at one place in a formula."""
    first, last = max(position - _SHOWN, 0), position + _SHOWN
    excerpt = "…" * (first > 0) + text[first:last] + "…" * (last < len(text))
    place = f"at character {position + 1}" if position < len(text) else "at the end"
    return InputError(f"{problem} {place} of {excerpt!r}" + (f". {advice}" if advice else ""))


@dataclass(frozen=True)
class Formula:
    """A formula keeps its text and its nodes. Its value is that of the last node."""

    text: str
    nodes: tuple[Node, ...] = field(repr=False)

    def __hash__(self) -> int:
        return hash(self.text)

    def fault(self, node: Node, problem: str, advice: str = "") -> InputError:
        return fault(self.text, node.position, problem, advice)


class Feature(NamedTuple):
    """A feature is a number that sums up an attractor or a run, such as `period`, or `mean` with its argument."""

    name: str
    argument: Formula | None = None


def features_in(formula: Formula) -> list[Feature]:
    return list(dict.fromkeys(node.value for node in formula.nodes if node.kind == "feature"))


def names_in(formula: Formula, *, within_features: bool = True) -> dict[str, Node]:
    """Return each name in a formula, with the node of its first use."""
    found: dict[str, Node] = {}
    for node in formula.nodes:
        if node.kind == "name":
            found.setdefault(node.value, node)
        elif node.kind == "feature" and within_features and node.value.argument:
            found = names_in(node.value.argument) | found
    return found
