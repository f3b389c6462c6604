"""What a kernel is written in.

A kernel is a Python function that runs once, to be compiled. Its arguments stand for arrays and numbers,
and each operation on them writes down an instruction. So ``loop`` and ``when`` are the kernel's own
``for`` and ``if``, while Python's ``for`` and ``if`` only repeat or choose instructions.

A *lane* is one of the 16 places of a vector. This kernel doubles ``count`` samples, 16 at a time::

    @Kernel
    def double(samples: Floats, count: Int) -> None:
        for at in loop(0, count, LANES):
            samples[at] = 2 * samples.lanes(at)

No index is checked: the example goes past the array's end unless ``count`` is a multiple of 16. A real
kernel does the last samples one by one, or is given an array with a margin.

No sum is reordered, so the rounding does not depend on the width of the processor's vectors.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np
from llvmlite import ir

LANES = 16  # numbers that one operation works on. LLVM splits them where registers are narrower.

_INT, _INT32, _FLOAT = ir.IntType(64), ir.IntType(32), ir.FloatType()
_code: Any = None  # where instructions go


def _kind(value: Any) -> Any:
    return getattr(value.type, "element", value.type)


def _picks(lanes: Sequence[int]) -> Any:
    return ir.Constant(ir.VectorType(_INT32, len(lanes)), list(lanes))


def _alike(*values: Value | float) -> list[Any]:
    """Operands of one type: a single number is repeated in every lane."""
    known = [value.ir for value in values if isinstance(value, Value)] or [_INT(0)]
    widest = max(known, key=lambda value: getattr(value.type, "count", 0))
    operands = [value.ir if isinstance(value, Value) else _kind(widest)(value) for value in values]
    for at, operand in enumerate(operands):
        if operand.type != widest.type:
            operand = _code.trunc(operand, _INT32) if operand.type == _INT else operand
            one = _code.insert_element(ir.Constant(widest.type, None), operand, _INT32(0))
            operands[at] = _code.shuffle_vector(one, one, _picks([0] * widest.type.count))
    return operands


def _operator(on_integers: str, on_floats: str = "", swapped: bool = False) -> Callable[[Any, Any], Value]:
    def apply(self: Value, other: Value | float) -> Value:
        operands = _alike(other, self) if swapped else _alike(self, other)
        return Value(getattr(_code, on_floats if _kind(operands[0]) == _FLOAT else on_integers)(*operands))

    return apply


def _comparison(sign: str) -> Callable[[Any, Any], Value]:
    def apply(self: Value, other: Value | float) -> Value:
        compare = _code.fcmp_ordered if _kind(self.ir) == _FLOAT else _code.icmp_signed
        return Value(compare(sign, *_alike(self, other)))

    return apply


class Value:
    """A number or several lanes of them. Single integers have 64 bits, and all else has 32."""

    def __init__(self, instruction: Any) -> None:
        self.ir = instruction

    __add__ = __radd__ = _operator("add", "fadd")
    __mul__ = __rmul__ = _operator("mul", "fmul")
    __sub__, __rsub__ = _operator("sub", "fsub"), _operator("sub", "fsub", swapped=True)
    __truediv__, __floordiv__ = _operator("", "fdiv"), _operator("sdiv")
    __lshift__, __rshift__ = _operator("shl"), _operator("ashr")
    __and__, __or__ = _operator("and_"), _operator("or_")
    __lt__, __gt__, equals, differs = (_comparison(sign) for sign in ("<", ">", "==", "!="))

    def __neg__(self) -> Value:
        return Value(_code.fneg(self.ir))

    def __bool__(self) -> bool:
        raise TypeError("A kernel's value is not known while it is compiled. Use when() or where().")

    def lane(self, index: int) -> Value:
        return _widened(_code.extract_element(self.ir, _INT32(index)))

    def as_float(self) -> Value:
        count = getattr(self.ir.type, "count", 0)
        return Value(_code.sitofp(self.ir, ir.VectorType(_FLOAT, count) if count else _FLOAT))

    def byte_swapped(self) -> Value:
        """A single integer's low four bytes in the other order."""
        return _widened(_code.bswap(_code.trunc(self.ir, _INT32)))


class Int(Value):
    """An argument."""

    type: ClassVar[Any] = _INT


class Float(Value):
    """An argument."""

    type: ClassVar[Any] = _FLOAT


def _widened(value: Any) -> Value:
    narrow = isinstance(value.type, ir.IntType) and value.type.width < 64
    return Value(_code.sext(value, _INT) if narrow else value)


class Array:
    """An argument that is a contiguous numpy array, indexed as if it were flat."""

    dtype: ClassVar[Any]
    element: ClassVar[Any]

    def __init__(self, pointer: Any) -> None:
        self._pointer = pointer

    def __add__(self, offset: Value | int) -> Any:
        """The same array from an element on."""
        return type(self)(_code.gep(self._pointer, _alike(offset)))

    def from_byte(self, offset: Value) -> Any:
        start = _code.gep(_code.bitcast(self._pointer, ir.IntType(8).as_pointer()), [offset.ir])
        return type(self)(_code.bitcast(start, self._pointer.type))

    def __getitem__(self, index: Value | int) -> Value:
        return _widened(_code.load((self + index)._pointer, align=1))

    def lanes(self, index: Value | int, count: int = LANES) -> Value:
        pointer = _code.bitcast((self + index)._pointer, ir.VectorType(self.element, count).as_pointer())
        return Value(_code.load(pointer, align=1))

    def prefetch(self, index: Value | int, count: int) -> None:
        """Start to bring elements into the cache. They need not exist."""
        for at in range(0, count, LANES):
            address = _code.bitcast((self + index + at)._pointer, ir.IntType(8).as_pointer())
            _call("llvm.prefetch.p0", ir.VoidType(), [address, _INT32(0), _INT32(2), _INT32(1)])

    def __setitem__(self, index: Value | int, value: Value) -> None:
        """Several lanes fill as many elements."""
        stored = _code.trunc(value.ir, self.element) if value.ir.type == _INT else value.ir
        _code.store(stored, _code.bitcast((self + index)._pointer, stored.type.as_pointer()), align=1)


class Floats(Array):
    dtype, element = np.dtype(np.float32), _FLOAT


class Ints(Array):
    dtype, element = np.dtype(np.int32), _INT32


class Longs(Array):
    dtype, element = np.dtype(np.int64), _INT


class Variable:
    """A value that changes from one turn of a loop to the next."""

    def __init__(self, initial: Value | int) -> None:
        (first,) = _alike(initial)
        with _code.goto_entry_block():
            self._place = _code.alloca(first.type)
        _code.store(first, self._place)

    def get(self) -> Value:
        return Value(_code.load(self._place))

    def set(self, value: Value | int) -> None:
        _code.store(_alike(value, self.get())[0], self._place)


def loop(start: Value | int, stop: Value | int, step: Value | int = 1) -> Iterator[Value]:
    """``range`` with a positive step."""
    counter = Variable(start)
    test, body, after = (_code.append_basic_block() for _ in range(3))
    _code.branch(test)
    _code.position_at_end(test)
    index = counter.get()
    _code.cbranch((index < stop).ir, body, after)
    _code.position_at_end(body)
    yield index
    counter.set(index + step)
    _code.branch(test)
    _code.position_at_end(after)


@contextmanager
def when(condition: Value) -> Iterator[None]:
    with _code.if_then(condition.ir):
        yield


def where(condition: Value, chosen: Value | float, otherwise: Value | float) -> Value:
    return Value(_code.select(condition.ir, *_alike(chosen, otherwise)))


def smaller(first: Value, second: Value | int) -> Value:
    return where(first < second, first, second)


def constant(values: Sequence[float]) -> Value:
    kind = _FLOAT if isinstance(values[0], float) else _INT32
    return Value(ir.Constant(ir.VectorType(kind, len(values)), list(values)))


def shuffle(first: Value, second: Value, lanes: Sequence[int]) -> Value:
    """Lanes picked from two values, which are numbered on from the first to the second."""
    return Value(_code.shuffle_vector(first.ir, second.ir, _picks(lanes)))


def total(value: Value) -> Value:
    """The sum of the lanes."""
    while (half := value.ir.type.count // 2) > 0:
        value = shuffle(value, value, range(half)) + shuffle(value, value, range(half, 2 * half))
    return value.lane(0)


def multiply_add(first: Value, second: Value | float, added: Value) -> Value:
    """With one rounding, on processors that can."""
    operands = _alike(first, second, added)
    return Value(_call(f"llvm.fmuladd.v{operands[0].type.count}f32", operands[0].type, operands))


def _call(name: str, result: Any, operands: list[Any]) -> Any:
    signature = ir.FunctionType(result, [operand.type for operand in operands])
    return _code.call(_code.module.globals.get(name) or ir.Function(_code.module, signature, name), operands)


def read(address: Value, size: int) -> Value:
    """The signed integer of ``size`` bytes at an address, for the structures of a C library."""
    return _widened(_code.load(_code.inttoptr(address.ir, ir.IntType(8 * size).as_pointer()), align=1))


def trace(function: Callable[..., Any], kinds: Sequence[Any], name: str) -> str:
    """A kernel as LLVM's text. It returns an integer: the function's, or 0. One thread at a time."""
    global _code
    types = [kind.element.as_pointer() if issubclass(kind, Array) else kind.type for kind in kinds]
    traced = ir.Function(ir.Module(), ir.FunctionType(_INT, types), name)
    traced.attributes.add("nounwind")
    entry, body = traced.append_basic_block(), traced.append_basic_block()
    _code = ir.IRBuilder(entry)
    _code.branch(body)
    _code.position_at_end(body)
    result = function(*(kind(argument) for kind, argument in zip(kinds, traced.args, strict=True)))
    _code.ret(_INT(0) if result is None else result.ir)
    return str(traced.module)
