"""Give Numba a type that holds one number for every lane, and computes on all of them at once.

It is an LLVM vector, which the compiler cuts into the widest registers that the processor has. Unlike a loop over
lanes, it cannot silently stay scalar, and needs neither overlap checks nor a trip through memory between passes. Real
and complex lanes mix with plain numbers under + − * /. Comparisons give masks, for `where`, `&` and `|`.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, make_attribute_wrapper, models, register_model, type_callable

from basins.kernels.layout import LANES

Real: TypeAlias = Any
Complex: TypeAlias = Any
Bits: TypeAlias = Any
Mask: TypeAlias = Any


class _Lanes(types.Type):
    """This is the common base of real, integer, boolean and complex lanes."""


class _Vector(_Lanes):
    def __init__(self, element: Any, llvm_element: Any) -> None:
        super().__init__(f"lanes({element})")
        self.element, self.llvm = element, ir.VectorType(llvm_element, LANES)


class _Pair(_Lanes):
    pass


_REAL, _BITS = _Vector(types.float64, ir.DoubleType()), _Vector(types.int64, ir.IntType(64))
_MASK, _COMPLEX = _Vector(types.boolean, ir.IntType(1)), _Pair("lanes(complex128)")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


@register_model(_Pair)
class _PairModel(models.StructModel):
    def __init__(self, manager: Any, kind: _Pair) -> None:
        super().__init__(manager, kind, [("real", _REAL), ("imag", _REAL)])


make_attribute_wrapper(_Pair, "real", "real")
make_attribute_wrapper(_Pair, "imag", "imag")


class _VolatileStore(ir.StoreInstr):
    def descr(self, words: list[str]) -> None:
        super().descr(words)
        words[-1] = words[-1].replace("store", "store volatile", 1)


class _Emitter:
    """An emitter writes one operation. An operand is a list of vectors: one, or the real and the imaginary part."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder
        # No other flag: "nnan" would hide a failed cell, and "reassoc" would break the range reductions.
        self.add, self.subtract, self.multiply, self.divide = (
            partial(emit, flags=("contract",)) for emit in (builder.fadd, builder.fsub, builder.fmul, builder.fdiv)
        )

    def parts(self, kind: Any, value: Any, plain: _Vector) -> list[Any]:
        if kind == _COMPLEX:
            return [self.builder.extract_value(value, i) for i in (0, 1)]
        if isinstance(kind, types.Array):
            data = self.context.make_array(kind)(self.context, self.builder, value).data
            return [self.builder.bitcast(data, _REAL.llvm.as_pointer())]
        if isinstance(kind, _Vector):
            return [value]
        first = self.builder.insert_element(
            plain.llvm(ir.Undefined), self.context.cast(self.builder, value, kind, plain.element), cgutils.int32_t(0)
        )
        return [self.builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))]

    def whole(self, kind: Any, parts: list[Any]) -> Any:
        if kind == types.none:
            return self.context.get_dummy_value()
        return cgutils.make_anonymous_struct(self.builder, parts) if kind == _COMPLEX else parts[0]

    def call(self, name: str, *operands: Any) -> list[Any]:
        signature = ir.FunctionType(_REAL.llvm, [_REAL.llvm] * len(operands))
        function = cgutils.get_or_insert_function(self.builder.module, signature, f"llvm.{name}.v{LANES}f64")
        return [self.builder.call(function, [operand[0] for operand in operands])]

    def store(self, vector: Any, address: Any) -> None:
        self.builder.store(vector, address, align=8)
        # LLVM would make a masked store of `put(row, where(mask, x, get(row)))`, which is many times as slow on AMD's.
        self.builder.block.instructions[-1].__class__ = _VolatileStore

    def row(self, array: list[Any], index: int) -> Any:
        return self.builder.gep(array[0], [cgutils.int32_t(index)])


def _define(arity: int, result: Any, emit: Callable[..., list[Any]], *functions: Any) -> Any:
    """Teach Numba `functions`, or else a new one, on lanes. `result` is its type, or derives it from the operands'."""

    def result_of(*kinds: Any) -> Any:
        if functions and not any(isinstance(kind, _Lanes) for kind in kinds):
            return None  # not ours
        return result if isinstance(result, types.Type) else result(*kinds)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        emitter, plain = _Emitter(context, builder), _BITS if _BITS in signature.args else _REAL
        operands = [emitter.parts(kind, value, plain) for kind, value in zip(signature.args, values, strict=True)]
        if plain == _BITS:
            emitter.add, emitter.subtract, emitter.multiply = builder.add, builder.sub, builder.mul
        return emitter.whole(signature.return_type, emit(emitter, *operands))

    def compiled_only(*_: Any) -> Any:
        raise TypeError("lanes exist only inside kernels")

    typer = (lambda a: result_of(a), lambda a, b: result_of(a, b), lambda a, b, c: result_of(a, b, c))[arity - 1]
    patterns = [(_Lanes,)] if arity == 1 else [(_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)]
    for function in functions or [compiled_only]:
        type_callable(function)(lambda _context: typer)
        for pattern in patterns if functions else [[types.Any] * arity]:
            lower_builtin(function, *pattern)(lower)
    return compiled_only


def _widest(*kinds: Any) -> Any:
    return next((kind for kind in (_COMPLEX, _BITS, _REAL, _MASK) if kind in kinds), _REAL)


def _sum(e: _Emitter, a: list[Any], b: list[Any]) -> list[Any]:
    return [*map(e.add, a, b), *a[len(b) :], *b[len(a) :]]


def _difference(e: _Emitter, a: list[Any], b: list[Any]) -> list[Any]:
    return [*map(e.subtract, a, b), *a[len(b) :], *map(e.builder.fneg, b[len(a) :])]


def _product(e: _Emitter, a: list[Any], b: list[Any]) -> list[Any]:
    products = [e.multiply(x, y) for x in a for y in b]
    if len(products) < 4:
        return products
    return [e.subtract(products[0], products[3]), e.add(products[1], products[2])]


def _quotient(e: _Emitter, a: list[Any], b: list[Any]) -> list[Any]:
    if len(a) == len(b) == 1:
        return [e.divide(a[0], b[0])]
    if len(b) == 2:
        a, b = _product(e, a, [b[0], e.builder.fneg(b[1])]), [e.add(*map(e.multiply, b, b))]
    return _product(e, a, [e.divide(_REAL.llvm([1.0] * LANES), b[0])])


def _choose(e: _Emitter, mask: list[Any], a: list[Any], b: list[Any]) -> list[Any]:
    return [e.builder.select(mask[0], x, y) for x, y in zip(a, b, strict=True)]


def _compare(symbol: str, e: _Emitter, a: list[Any], b: list[Any]) -> list[Any]:
    return [e.builder.fcmp_ordered(symbol, a[0], b[0])]  # false for NaN


def _bitwise(name: str, e: _Emitter, a: list[Any], b: list[Any]) -> list[Any]:
    return [getattr(e.builder, name)(a[0], b[0])]


def _flags(e: _Emitter, mask: list[Any]) -> list[Any]:
    return [e.builder.zext(e.builder.bitcast(mask[0], ir.IntType(LANES)), ir.IntType(64))]


_define(2, _widest, _sum, operator.add, operator.iadd)
_define(2, _widest, _difference, operator.sub, operator.isub)
_define(2, _widest, _product, operator.mul, operator.imul)
_define(2, _widest, _quotient, operator.truediv)
_define(1, _widest, lambda e, a: [*map(e.builder.fneg, a)], operator.neg)
_define(1, _REAL, lambda e, a: e.call("fabs", a), abs)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(2, _MASK, partial(_compare, _symbol), getattr(operator, _name))
for _name, _instruction in {"and_": "and_", "or_": "or_", "xor": "xor", "lshift": "shl", "rshift": "lshr"}.items():
    _define(2, _widest, partial(_bitwise, _instruction), getattr(operator, _name))

lanes_of = _define(1, _REAL, lambda e, x: x)  # one number in every lane
make_complex = _define(2, _COMPLEX, lambda e, real, imag: real + imag)
where = _define(3, lambda _, a, b: _widest(a, b), _choose)
flags_of = _define(1, types.int64, _flags)  # a mask as an integer, with bit j for lane j
sqrt = _define(1, _REAL, lambda e, x: e.call("sqrt", x))
copysign = _define(2, _REAL, lambda e, size, sign: e.call("copysign", size, sign))
to_bits = _define(1, _BITS, lambda e, x: [e.builder.bitcast(x[0], _BITS.llvm)])
from_bits = _define(1, _REAL, lambda e, x: [e.builder.bitcast(x[0], _REAL.llvm)])

# Between lanes and the start of an array. A complex number takes two rows.
get = _define(1, _REAL, lambda e, array: [e.builder.load(e.row(array, 0), align=8)])
get_complex = _define(1, _COMPLEX, lambda e, array: [e.builder.load(e.row(array, i), align=8) for i in (0, 1)])
put = _define(2, types.none, lambda e, array, x: [e.store(p, e.row(array, i)) for i, p in enumerate(x)])


@intrinsic
def align_stack(_context: Any) -> Any:
    """Align an entry point's stack. Otherwise registers spill across cache lines."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        builder.function.attributes.add("nounwind")  # true, and llvmlite drops the alignment if it stands alone
        builder.function.attributes.alignstack = 64
        return context.get_dummy_value()

    return types.none(), generate
