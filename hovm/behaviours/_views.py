"""Teaches Numba what me, neighbours and p are.

Each is a pointer to a copy of the Call, and an index. An attribute becomes a load where the
function reads it, so a neighbour costs only what is used of it.
"""

import ctypes
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, errors
from numba.core.imputils import RefType, iternext_impl, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    overload_method,
    register_model,
)

from hovm.behaviours._call import CHANGEABLE, DRAWS, OF_THE_STATE, PLACE, SEPARATION, Call, Names
from hovm.behaviours._limits import OURS

_DOUBLE, _LONG = ir.DoubleType(), ir.IntType(64)
_DRAW = ir.FunctionType(_DOUBLE, [_LONG] * 4)
_WHOLE_NUMBERS = ("id", "species", "step")


def _llvm_type(c_type: Any) -> Any:
    if issubclass(c_type, ctypes._Pointer):  # noqa: SLF001
        return _llvm_type(c_type._type_).as_pointer()
    simple = {ctypes.c_double: _DOUBLE, ctypes.c_int32: ir.IntType(32)}
    return _DRAW.as_pointer() if hasattr(c_type, "_restype_") else simple.get(c_type, _LONG)


_SHARED = {field[0]: _llvm_type(field[1]) for field in Call._fields_}
_FIELDS = _SHARED | {  # and those of the particle in hand
    **{k: _LONG if k in _WHOLE_NUMBERS else _DOUBLE for k in (*CHANGEABLE, *OF_THE_STATE)},
    **dict.fromkeys(("count", "draws"), _LONG),
    "others": _SHARED["chosen"],
    "memory": _SHARED["memories"],
}
_CALL = ir.LiteralStructType(_FIELDS.values())


class View(types.Type):
    def __init__(self, role: str, names: Names) -> None:
        self.role, self.names = role, names
        declared = f"{','.join(names.constants)};{','.join(names.memory)}"
        super().__init__(f"{role}[{declared};{names.width}]")


class Me(View):
    pass


class Neighbours(View, types.IterableType):
    @property
    def iterator_type(self) -> "Walk":
        return Walk(self.names)


class Walk(types.SimpleIteratorType):
    def __init__(self, names: Names) -> None:
        neighbour = View("a neighbour", names)
        super().__init__(f"loop over {neighbour}", neighbour)


@register_model(View)
@register_model(Me)
@register_model(Neighbours)
@register_model(Walk)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        index = types.EphemeralPointer(types.int64) if isinstance(kind, Walk) else types.int64
        super().__init__(manager, kind, [("call", types.voidptr), ("index", index)])


class _Code:
    """Writes the instructions that read one view."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        self.context, self.builder, self.kind = context, builder, kind
        self.view = context.make_helper(builder, kind, value)

    def another(self, kind: Any, index: Any) -> Any:
        view = self.context.make_helper(self.builder, kind)
        view.call, view.index = self.view.call, index
        return view._getvalue()  # noqa: SLF001

    def field(self, name: str) -> Any:
        call = self.builder.bitcast(self.view.call, _CALL.as_pointer())
        return cgutils.gep_inbounds(self.builder, call, 0, list(_FIELDS).index(name))

    def load(self, name: str) -> Any:
        return self.builder.load(self.field(name))

    def store(self, name: str, value: Any) -> None:
        self.builder.store(value, self.field(name))

    def answer(self, row: int, lane: Any) -> Any:
        first = self.builder.mul(_LONG(row), self.load("row_stride"))
        return self.place("rows", self.builder.add(first, lane))

    def place(self, array: str, index: Any) -> Any:
        return self.builder.gep(self.load(array), [index], inbounds=True)

    def item(self, array: str, index: Any) -> Any:
        value = self.builder.load(self.place(array, index))
        return value if value.type == _DOUBLE else self.builder.sext(value, _LONG)

    def own(self, name: str) -> Any:
        memory = self.kind.names.memory
        return (
            self.place("memory", _LONG(memory.index(name))) if name in memory else self.field(name)
        )

    def separation(self, axis: str) -> Any:
        b, magic = self.builder, _DOUBLE(1.5 * 2**52)  # adding it rounds to a whole number
        direct = b.fsub(self.item(f"all_{axis}", self.view.index), self.load(axis))
        images = b.fsub(b.fadd(b.fmul(direct, self.load(f"per_period_{axis}")), magic), magic)
        return b.fsub(direct, b.fmul(images, self.load(f"period_{axis}")))

    def of_neighbour(self, name: str) -> Any:
        b, memory = self.builder, self.kind.names.memory
        if name in memory:
            first = b.mul(self.item("all_id", self.view.index), _LONG(self.kind.names.width))
            return self.item("memories", b.add(first, _LONG(memory.index(name))))
        if name == "distance":
            x2, y2, z2 = (b.fmul(d, d) for d in map(self.separation, PLACE))
            root = b.module.declare_intrinsic("llvm.sqrt", [_DOUBLE])
            return b.call(root, [b.fadd(b.fadd(x2, y2), z2)])
        if name in SEPARATION:
            return self.separation(name[1])
        return self.item(f"all_{name}", self.view.index)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = View

    def generic_resolve(self, view: View, name: str) -> Any:
        if name not in view.names.readable(view.role):
            raise errors.TypingError(OURS.format(view.names.refusal(view.role, name)))
        if view.role != "p" and name in (*DRAWS, *_WHOLE_NUMBERS):
            return None if name in DRAWS else types.int64
        return types.float64


@lower_getattr_generic(View)
def _get(context: Any, builder: Any, view: View, value: Any, name: str) -> Any:
    code = _Code(context, builder, view, value)
    if view.role == "p":
        return code.item("constants", _LONG(view.names.of_p.index(name)))
    return builder.load(code.own(name)) if view.role == "me" else code.of_neighbour(name)


@lower_setattr_generic(View)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (view, given), (value, number) = signature.args, arguments
    if not view.names.can_set(view.role, name):
        raise errors.TypingError(OURS.format(view.names.refusal(view.role, name)))
    number = context.cast(builder, number, given, types.float64)
    builder.store(number, _Code(context, builder, view, value).own(name))


@lower_builtin("getiter", Neighbours)
def _begin_loop(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    code = _Code(context, builder, signature.args[0], arguments[0])
    return code.another(signature.return_type, cgutils.alloca_once_value(builder, _LONG(0)))


@lower_builtin("iternext", Walk)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    code = _Code(context, builder, walk := signature.args[0], arguments[0])
    done = builder.load(code.view.index)
    result.set_valid(more := builder.icmp_signed("<", done, code.load("count")))
    with builder.if_then(more):
        result.yield_(code.another(walk.yield_type, code.item("others", done)))
        builder.store(builder.add(done, _LONG(1)), code.view.index)


@intrinsic
def _count(typing: Any, neighbours: Any) -> Any:
    return types.int64(neighbours), lambda c, b, _, a: _Code(c, b, neighbours, a[0]).load("count")


@intrinsic
def _at(typing: Any, neighbours: Any, index: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = _Code(context, builder, neighbours, arguments[0])
        return code.another(signature.return_type, code.item("others", arguments[1]))

    return View("a neighbour", neighbours.names)(neighbours, types.int64), write


@intrinsic
def _draw(typing: Any, me: Any, normal: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = _Code(context, builder, me, arguments[0])
        counters = [code.load(name) for name in ("key", "id", "draws")]
        code.store("draws", builder.add(counters[2], _LONG(1)))
        return builder.call(code.load("draw"), [*counters, arguments[1]])

    return types.float64(me, types.int64), write


# Numba compares these signatures with their implementations', annotations included.
def _length(neighbours):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    if isinstance(neighbours, Neighbours):
        return lambda neighbours: _count(neighbours)


def _truth(neighbours):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    if isinstance(neighbours, Neighbours):
        return lambda neighbours: _count(neighbours) > 0


def _checked_item(neighbours: Any, index: Any) -> Any:
    count = _count(neighbours)
    if not -count <= index < count:
        raise IndexError("index out of range")
    return _at(neighbours, index + count if index < 0 else index)


def _item(neighbours: Any, index: Any) -> Any:
    fits = isinstance(neighbours, Neighbours) and isinstance(index, types.Integer)
    return _checked_item if fits else None


_INLINED = {"jit_options": {"forceinline": True}}
overload(len, **_INLINED)(_length)
overload(bool, **_INLINED)(_truth)
overload(operator.getitem, **_INLINED)(_item)
overload_method(Me, "uniform", **_INLINED)(lambda me: lambda me: _draw(me, 0))
overload_method(Me, "normal", **_INLINED)(lambda me: lambda me: _draw(me, 1))


def views_for(names: Names) -> Any:
    """Gives the three arguments, and the number of lanes. LLVM keeps their copy of the Call in
    registers, and drops what is never read."""
    kinds = Me("me", names), Neighbours("neighbours", names), View("p", names)

    @intrinsic
    def views(typing: Any, address: Any) -> Any:
        def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            code = _Code(context, builder, kinds[0], None)
            code.view.call = builder.bitcast(cgutils.alloca_once(builder, _CALL), arguments[0].type)
            shared = builder.bitcast(arguments[0], _CALL.as_pointer())
            for k, name in enumerate(_SHARED):
                code.store(name, builder.load(cgutils.gep_inbounds(builder, shared, 0, k)))
            three = [code.another(kind, _LONG(0)) for kind in kinds]
            return context.make_tuple(builder, signature.return_type, [*three, code.load("lanes")])

        return types.Tuple((*kinds, types.int64))(types.voidptr), write

    return views


@intrinsic
def begin_lane(typing: Any, me: Any, lane: Any) -> Any:
    def write(context: Any, b: Any, signature: Any, arguments: Any) -> Any:
        code, lane = _Code(context, b, me, arguments[0]), arguments[1]
        for name in OF_THE_STATE:
            code.store(name, code.item(f"all_{name}", b.add(code.load("first"), lane)))
        for row, name in enumerate(CHANGEABLE):
            code.store(name, b.load(code.answer(row, lane)))
        own_memory = b.mul(code.load("id"), _LONG(me.names.width))
        code.store("memory", code.place("next_memories", own_memory))
        code.store("others", code.place("chosen", b.mul(lane, code.load("chosen_stride"))))
        code.store("count", code.item("counts", lane))
        code.store("draws", _LONG(0))
        return context.get_dummy_value()

    return types.none(me, types.int64), write


@intrinsic
def end_lane(typing: Any, me: Any, lane: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = _Code(context, builder, me, arguments[0])
        for row, name in enumerate(CHANGEABLE):
            builder.store(code.load(name), code.answer(row, arguments[1]))
        if me.names.may_set_speed:
            builder.store(code.load("speed"), code.place("memory", _LONG(len(me.names.memory))))
        return context.get_dummy_value()

    return types.none(me, types.int64), write
