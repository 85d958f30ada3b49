"""A circuit in the tables of the network's kernel: all that its trials share."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from basins.checks import whole
from basins.circuits.any_model import AnyModel, Values, as_circuit
from basins.circuits.model import Model
from basins.circuits.numbers import Numbers
from basins.circuits.wiring import COEFFICIENTS, SIGNALS, Wiring
from basins.dynamics.backend.equations import Equations
from basins.kernels import opcodes
from basins.kernels.layout import LANES
from basins.kernels.network_layout import HALF, NETWORK_VARIABLE, NEURONS_OF_POPULATION
from basins.messages.errors import InputError, choices, quote, under
from basins.names.rules import Table

MOST_NEURONS = 1e8

# Smoothing over a time T errs by about (T R')² through its lag, and by R / (2NT) through the noise that is left. For
# rates and slopes of the usual size, their sum is least near this T, in units of τ / ∛N.
_WINDOW = 0.5

_SUMS = (opcodes.ADD, opcodes.SUBTRACT, opcodes.NEGATE)
_PRODUCTS = (opcodes.MULTIPLY, opcodes.PRODUCT_PLUS, opcodes.PRODUCT_MINUS, opcodes.MINUS_PRODUCT)
_OF_TWO = (opcodes.ADD, opcodes.SUBTRACT, opcodes.MULTIPLY, opcodes.DIVIDE, opcodes.MIN, opcodes.MAX, opcodes.POWER)

Sizes = int | Mapping[str, int]


def check_sizes(neurons: Any) -> Any:
    """The size of every population, or a table with that of each."""
    if not isinstance(neurons, Mapping):
        return _checked_size("neurons", neurons)
    sizes = {}
    for name, size in neurons.items():
        with under("neurons", name):
            sizes[name] = _checked_size(f"neurons of {quote(name)}", size)
    return Table(sizes)


def _checked_size(name: str, size: Any) -> Any:
    return whole(name, size, at_least=1, at_most=MOST_NEURONS)


def sizes_of(model: AnyModel, neurons: Sizes) -> list[int]:
    """The size of each population."""
    if not isinstance(neurons, Mapping):
        return [int(neurons)] * (1 if isinstance(model, Model) else len(model.populations))
    if isinstance(model, Model):
        raise InputError("neurons must be one number for a Model, which has one population")
    if unknown := [name for name in neurons if name not in model.populations]:
        raise InputError(
            f"neurons has the unknown population {quote(unknown[0])}. {choices(unknown[0], model.populations)}"
        )
    if missing := [name for name in model.populations if name not in neurons]:
        raise InputError(f"neurons has no size for {missing[0]}. Give one for each population")
    return [int(neurons[name]) for name in model.populations]


def _operands(instruction: list[int]) -> list[int]:
    operation, _, *operands = instruction
    return operands[: 2 if operation in _OF_TWO else 3 if operation in _PRODUCTS else 1]


def _is_linear(wiring: Wiring, noisy: set[int]) -> bool:
    """Whether all formulas are linear in the `noisy` registers, which this changes, at given values of the others."""
    for instruction in wiring.program.instructions.tolist():
        operation, target = instruction[:2]
        found = [operand in noisy for operand in _operands(instruction)]
        if operation in _PRODUCTS:
            is_linear = not all(found[:2])
        else:
            is_linear = operation in _SUMS or not (found[1] if operation == opcodes.DIVIDE else any(found))
        if not is_linear:
            return False
        (noisy.add if any(found) else noisy.discard)(target)
    return True


@lru_cache(maxsize=64)
def _lanes_of_variables(wiring: Wiring) -> list[int]:
    """The lane in which each is nudged. As far as the lanes go, no slope uses another variable of its own lane."""
    program = wiring.program
    uses = {wiring.inputs[name]: 1 << v for v, name in enumerate(wiring.variables)}  # sets of variables, as bits
    for instruction in program.instructions.tolist():
        used = 0
        for operand in _operands(instruction):
            used |= uses.get(operand, 0)
        uses[instruction[1]] = used
    members = dict.fromkeys(range(1, HALF), 0)
    used_by_members = dict(members)
    lanes = []
    for v, row in enumerate(program.outputs[len(COEFFICIENTS) * len(wiring.populations) :]):
        used = uses.get(row, 0)
        lane = min(members, key=lambda j: (members[j] & used).bit_count() + (used_by_members[j] >> v & 1))
        members[lane] |= 1 << v
        used_by_members[lane] |= used
        lanes.append(lane)
    return lanes


class Blueprint:
    """The tables of one model, whose numbers are plain. A network fills in copies of them."""

    def __init__(self, model: AnyModel) -> None:
        self.model = model
        self.circuit = as_circuit(model)
        numbers = Numbers(self.circuit)
        self.wiring = wiring = numbers.wiring
        self.taus = numbers.taus
        program = wiring.program
        coefficients, slopes = np.split(program.outputs, [len(COEFFICIENTS) * len(self.taus)])

        readouts = [pulse._readout() for pulse in numbers.pulses]
        self.probes = np.array([probe for readout in readouts for probe in readout.probes], complex).reshape(-1, 2)
        self.populations = populations = np.zeros(len(readouts), NEURONS_OF_POPULATION)
        populations["tau"] = self.taus
        populations["baseline"] = [readout.baseline for readout in readouts]
        populations["direct"] = [readout.direct for readout in readouts]
        populations["end_probe"] = np.cumsum([len(readout.probes) for readout in readouts])
        populations["first_probe"][1:] = populations["end_probe"][:-1]
        populations["rows"] = coefficients.reshape(-1, len(COEFFICIENTS))

        self.variables = np.zeros(len(slopes), NETWORK_VARIABLE)
        self.variables["state"] = numbers.starts
        self.variables["slope_row"] = slopes
        self.variables["lane"] = _lanes_of_variables(wiring)

        self.rows = np.zeros((program.registers + 1, LANES))
        for row, value in enumerate(numbers.constants(program), len(SIGNALS) * len(readouts) + len(slopes)):
            self.rows[row] = value
        noisy = [
            f"{s}_{name}"
            for name, r in zip(wiring.populations, readouts, strict=True)
            for s in SIGNALS
            if s != "P" or r.direct
        ]
        self._is_linear = _is_linear(wiring, {wiring.inputs[name] for name in noisy})

    def window(self, sizes: list[int]) -> float:
        """The time over which formulas see R and V smoothed. Linear ones need none."""
        return 0.0 if self._is_linear else _WINDOW * min(self.taus) / min(sizes) ** (1 / 3)

    def signals_at(self, start: Values) -> np.ndarray:
        """R, V and P of infinitely many neurons, by population."""
        equations = Equations(self.circuit, start)
        names = ("rate", "voltage", "pulse")
        rows = [equations.row("populations", name, p) for p in range(len(self.taus)) for name in names]
        return np.nan_to_num(equations.evaluate(1, rows)).reshape(-1, len(names))
