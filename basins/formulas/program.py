"""Compile a graph of formulas into a program for the kernel's register machine.

What depends on parameters alone is left to NumPy, and enters as a constant. The registers are the inputs, then the
constants, then room for results.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from basins.formulas.evaluation import values_of
from basins.formulas.graph import Graph
from basins.formulas.operations import OPERATIONS
from basins.formulas.tree import Formula, Node
from basins.kernels import opcodes

_FUSED = {"+": (opcodes.PRODUCT_PLUS,) * 2, "-": (opcodes.PRODUCT_MINUS, opcodes.MINUS_PRODUCT)}


class Program(NamedTuple):
    instructions: np.ndarray
    outputs: list[int]  # the register of each
    inputs: int
    registers: int
    constant_nodes: list[Node]  # a graph of parameters alone
    constant_indices: list[int]  # the nodes of it that have a register
    origins: list[tuple[Formula, Node]]  # where each of those was written

    def constants(self, parameters: Mapping[str, Any]) -> list[Any]:
        """Return the values of the registers that follow the inputs."""
        values = values_of(self.constant_nodes, parameters)
        return [values[index] for index in self.constant_indices]


def _fused(graph: Graph, varying: list[int], outputs: Sequence[int]) -> dict[int, tuple[Any, tuple[int, ...]]]:
    """Return the opcode and operands of each instruction, by node. A sum takes in a product that is its alone."""
    uses = Counter([*outputs, *(operand for index in varying for operand in graph.nodes[index].operands)])
    steps = {}
    for index in varying:
        kind, operands, *_ = graph.nodes[index]
        steps[index] = OPERATIONS[kind].opcode, operands
        for side, operand in enumerate(operands if kind in _FUSED else ()):
            if operand in steps and graph.nodes[operand].kind == "*" and uses[operand] == 1:
                steps[index] = _FUSED[kind][side], (*steps.pop(operand)[1], operands[1 - side])
                break
    return steps


def compile_program(graph: Graph, outputs: Sequence[int]) -> Program:
    """Return the program that computes the nodes `outputs`, and no others than they need."""
    needed = [index for index in graph.needed_for(outputs) if index >= graph.inputs]
    steps = _fused(graph, [index for index in needed if graph.varies[index]], outputs)
    last_use = {operand: index for index, (_, operands) in steps.items() for operand in operands}
    loaded = sorted(index for index in {*last_use, *outputs} if not graph.varies[index])
    register = {index: r for r, index in enumerate([*range(graph.inputs), *loaded])}
    registers, free, kept = len(register), list[int](), set(outputs)
    instructions = np.zeros((len(steps), opcodes.INSTRUCTION_WIDTH), np.uint32)
    for row, (index, (opcode, operands)) in zip(instructions, steps.items(), strict=True):
        # Reusing registers keeps them in the processor's first cache.
        free += [register[i] for i in dict.fromkeys(operands) if i in steps and i not in kept and last_use[i] == index]
        if not free:
            free.append(registers)
            registers += 1
        register[index] = free.pop()
        row[: 2 + len(operands)] = opcode, register[index], *(register[operand] for operand in operands)
    place = {index: i for i, index in enumerate(index for index in needed if not graph.varies[index])}
    constants = [graph.nodes[index] for index in place]
    return Program(
        instructions,
        outputs=[register[index] for index in outputs],
        inputs=graph.inputs,
        registers=registers,
        constant_nodes=[node._replace(operands=tuple(place[i] for i in node.operands)) for node in constants],
        constant_indices=[place[index] for index in loaded],
        origins=[graph.origins[index] for index in loaded],
    )
