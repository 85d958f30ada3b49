"""Turn a condition into a number, which the kernel can work out and a run can close in on."""

from basins.formulas.tree import Formula, Node

_JUST_ABOVE_ZERO = 1e-300
_AS_NUMBER = {"and": "min", "or": "max", ">": "-", "<": "-", ">=": "-", "<=": "-"}


def _within_sums(formula: Formula) -> set[int]:
    """Return the nodes that a sum over a network adds up. Their conditions are counted, and so stay conditions."""
    within: set[int] = set()
    for index, node in reversed(list(enumerate(formula.nodes))):
        if node.kind == "sum" or index in within:
            within.update(node.operands)
    return within


def margin_of(condition: Formula) -> Formula:
    """Return a number that is above 0 exactly where the condition holds."""
    nodes, moved = [Node("number", value=_JUST_ABOVE_ZERO)], list[int]()
    counted = _within_sums(condition)
    for index, node in enumerate(condition.nodes):
        if index in counted:
            nodes.append(node._replace(operands=tuple(moved[i] for i in node.operands)))
            moved.append(len(nodes) - 1)
            continue
        operands = tuple(moved[i] for i in node.operands)[:: -1 if "<" in node.kind else 1]
        if node.kind == "not":
            nodes.append(Node("-", (0, *operands)))
        else:
            nodes.append(node._replace(kind=_AS_NUMBER.get(node.kind, node.kind), operands=operands))
        if node.kind in (">=", "<="):
            nodes.append(Node("+", (len(nodes) - 1, 0)))
        moved.append(len(nodes) - 1)
    return Formula(condition.text, tuple(nodes))
