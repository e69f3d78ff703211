"""Just enough of a language to write vector loops in Python: running the code emits LLVM IR.

Arithmetic on a `Value` emits an instruction, and `with loop(...)` a loop. Plain Python loops and
conditions run once, while compiling, and so unroll and specialize.
"""

from collections.abc import Callable, Generator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir

INTEGER, INDEX = ir.IntType(64), ir.IntType(32)
REALS = {4: ir.FloatType(), 8: ir.DoubleType()}
_POINTER = ir.PointerType()
_builder: ContextVar[Any] = ContextVar("builder")


def _scalar(kind: Any) -> Any:
    return kind.element if isinstance(kind, ir.VectorType) else kind


def _operator(on_integers: str, on_reals: str = "", swapped: bool = False) -> Any:
    def emit(self: "Value", other: Any) -> "Value":
        pair = (self.raw, self.like(other).raw)[:: -1 if swapped else 1]
        if isinstance(_scalar(self.kind), ir.IntType):
            return Value(getattr(_builder.get(), on_integers)(*pair))
        return Value(getattr(_builder.get(), on_reals)(*pair, flags=["contract", "nsz"]))

    return emit


def _comparison(sign: str) -> Any:
    def emit(self: "Value", other: Any) -> "Value":
        whole, builder = isinstance(_scalar(self.kind), ir.IntType), _builder.get()
        compare = builder.icmp_signed if whole else builder.fcmp_ordered
        return Value(compare(sign, self.raw, self.like(other).raw))

    return emit


class Value:
    """A number or a vector. The other side of an operator is brought to its kind."""

    __array_priority__ = 1  # a NumPy scalar on the left leaves the operation to us

    def __init__(self, raw: Any) -> None:
        self.raw, self.kind = raw, raw.type

    __add__ = __radd__ = _operator("add", "fadd")
    __mul__ = __rmul__ = _operator("mul", "fmul")
    __sub__, __rsub__ = _operator("sub", "fsub"), _operator("sub", "fsub", swapped=True)
    __floordiv__ = _operator("sdiv")
    __lt__, __gt__, equals = _comparison("<"), _comparison(">"), _comparison("==")

    def __neg__(self) -> "Value":
        return Value(_builder.get().fneg(self.raw))

    def like(self, other: Any) -> "Value":
        """A Python number, a list with one for each lane, or a scalar, as a value of this kind."""
        vector = isinstance(self.kind, ir.VectorType)
        if not isinstance(other, Value):
            plain = np.broadcast_to(other, self.kind.count if vector else ()).tolist()
            return Value(ir.Constant(self.kind, plain))
        if not vector or isinstance(other.kind, ir.VectorType):
            return other
        return vector_of([other.to(self.kind.element)]).shuffled([0] * self.kind.count)

    def to(self, scalar: Any) -> "Value":
        """Converted lane by lane."""
        own, builder = _scalar(self.kind), _builder.get()
        kind = scalar if own is self.kind else ir.VectorType(scalar, self.kind.count)
        if isinstance(own, ir.IntType):
            convert = builder.sext if isinstance(scalar, ir.IntType) else builder.sitofp
        else:
            convert = builder.fpext if scalar == REALS[8] else builder.fptrunc
        return self if own == scalar else Value(convert(self.raw, kind))

    def shuffled(self, lanes: Sequence[int], more: "Value | None" = None) -> "Value":
        """The given lanes of this vector, which go on into those of `more`."""
        mask = ir.Constant(ir.VectorType(INDEX, len(lanes)), list(lanes))
        return Value(_builder.get().shuffle_vector(self.raw, (more or self).raw, mask))

    def any(self) -> "Value":
        return Value(_builder.get().bitcast(self.raw, ir.IntType(self.kind.count))).equals(0).no()

    def no(self) -> "Value":
        return Value(_builder.get().not_(self.raw))

    def choose(self, if_true: "Value", if_false: Any) -> "Value":
        return Value(_builder.get().select(self.raw, if_true.raw, if_true.like(if_false).raw))


def integer(value: Any) -> Value:
    return value if isinstance(value, Value) else Value(ir.Constant(INTEGER, value))


def least(first: Value, second: Any) -> Value:
    return (first < second).choose(first, second)


def vector_of(lanes: Sequence[Value]) -> Value:
    raw = ir.Constant(ir.VectorType(lanes[0].kind, len(lanes)), ir.Undefined)
    for index, lane in enumerate(lanes):
        raw = _builder.get().insert_element(raw, lane.raw, INDEX(index))
    return Value(raw)


def load(address: Value, kind: Any) -> Value:
    builder = _builder.get()
    return Value(builder.load(builder.inttoptr(address.raw, _POINTER), typ=kind, align=4))


def store(address: Value, value: Value) -> None:
    builder = _builder.get()
    builder.store(value.raw, builder.inttoptr(address.raw, _POINTER), align=4)


@dataclass
class Record:
    """A row of a NumPy table of 64-bit numbers. Its columns are read as attributes."""

    _table: Value
    _row: Any
    _columns: np.dtype[Any]

    def __getattr__(self, name: str) -> Value:
        column, offset = self._columns.fields[name][:2]  # pyright: ignore
        address = self._table + integer(self._row) * self._columns.itemsize + offset
        return load(address, REALS[8] if column.kind == "f" else INTEGER)


class Variable:
    """A value that loops and branches may change."""

    def __init__(self, initial: Value) -> None:
        builder, self._kind = _builder.get(), initial.kind
        with builder.goto_entry_block():
            self._slot = builder.alloca(initial.kind)
        self.set(initial)

    def get(self) -> Value:
        return Value(_builder.get().load(self._slot, typ=self._kind))

    def set(self, value: Value) -> None:
        _builder.get().store(value.raw, self._slot)


@contextmanager
def loop(start: Any, stop: Any, step: Any = 1) -> Generator[Value]:
    builder, counter = _builder.get(), Variable(integer(start))
    test, body, after = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    index = counter.get()
    builder.cbranch((index < stop).raw, body, after)
    builder.position_at_end(body)
    yield index
    counter.set(index + step)
    builder.branch(test)
    builder.position_at_end(after)


def when(condition: Value, likely: bool | None = None) -> Any:
    return _builder.get().if_then(condition.raw, likely)


def function(module: Any, name: str, count: int, body: Callable[..., None]) -> Callable[..., None]:
    """Compile `body`, a function of `count` integers. The result emits a call to it."""
    compiled = ir.Function(module, ir.FunctionType(ir.VoidType(), [INTEGER] * count), name)
    compiled.attributes.add("noinline")
    compiled.attributes.add("nounwind")
    builder = ir.IRBuilder(compiled.append_basic_block())
    token = _builder.set(builder)
    body(*map(Value, compiled.args))
    builder.ret_void()
    _builder.reset(token)
    return lambda *given: _builder.get().call(compiled, [integer(each).raw for each in given])
