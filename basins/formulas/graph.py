"""Join formulas into one graph of operations, in which equal parts stand once."""

from collections.abc import Iterable, Mapping
from typing import Any

from basins.formulas.evaluation import in_order, reached_from
from basins.formulas.operations import OPERATIONS
from basins.formulas.syntax import parse
from basins.formulas.tree import Formula, Node

_HIGHEST_PRODUCT = 16  # a whole power up to this is multiplied out, which is many times as fast

Names = Mapping[str, int]  # the node that each name stands for


class Graph:
    """A node is known by its index, which exceeds those of its operands. The first nodes are the `inputs`.

    A node `varies` if it depends on an input. Any other is a constant: a number, a parameter, or an operation on those.
    """

    def __init__(self, inputs: int) -> None:
        self.inputs = inputs
        self.nodes = [Node("input")] * inputs
        self.varies = [True] * inputs
        self.origins: list[Any] = [None] * inputs  # the formula, and the node of it, from which each was made
        self._known: dict[Node, int] = {}
        self._origin: tuple[Formula, Node] | None = None

    def node(self, kind: str, *operands: int, value: Any = None) -> int:
        """Return the index of a node, which is added if it is new."""
        node = Node(kind, operands, value)
        if node not in self._known:
            self._known[node] = len(self.nodes)
            self.nodes.append(node)
            self.varies.append(any(self.varies[operand] for operand in operands))
            self.origins.append(self._origin)
        return self._known[node]

    def number(self, value: float) -> int:
        return self.node("number", value=value)

    def _power(self, base: int, exponent: int) -> int:
        if exponent == 1:
            return base
        half = self._power(base, exponent // 2)
        square = self.node("*", half, half)
        return self.node("*", square, base) if exponent % 2 else square

    def _operation(self, kind: str, operands: list[int]) -> int:
        first, last = operands[0], operands[-1]
        if self.varies[first] and (definition := OPERATIONS[kind].definition):
            return self.add(parse(definition), {"a": first})
        if self.varies[first] and not self.varies[last]:
            constant = self.nodes[last]
            if kind == "/":
                return self.node("*", first, self.node("/", self.number(1.0), last))
            if kind == "^" and constant.kind == "number" and constant.value in range(1, _HIGHEST_PRODUCT + 1):
                return self._power(first, int(constant.value))
        return self.node(kind, *operands)

    def add(self, formula: Formula, names: Names) -> int:
        """Return the node of a formula's value. A name that is not among `names` is a parameter."""
        added: list[int] = []
        for node in formula.nodes:
            self._origin = formula, node
            if node.operands:
                added.append(self._operation(node.kind, [added[i] for i in node.operands]))
            else:
                added.append(names[node.value] if node.value in names else self.node(node.kind, value=node.value))
        return added[-1]

    def define(self, definitions: Mapping[str, Formula], names: Names, users: Iterable[Formula]) -> dict[str, int]:
        """Return the `names` together with those of the `definitions` that the formulas `users` need."""
        used = reached_from(users, definitions)
        names = dict(names)
        for name in in_order({name: formula for name, formula in definitions.items() if name in used}):
            names[name] = self.add(definitions[name], names)
        return names

    def needed_for(self, outputs: Iterable[int]) -> list[int]:
        """Return the outputs and all nodes that they depend on, in rising order."""
        needed = set(outputs)
        pending = list(needed)
        while pending:
            new = set(self.nodes[pending.pop()].operands) - needed
            needed |= new
            pending += new
        return sorted(needed)
