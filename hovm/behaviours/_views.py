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

from hovm.behaviours._call import (
    CHANGEABLE,
    DRAWS,
    HEADING,
    OF_THE_STATE,
    PLACE,
    SEPARATION,
    Call,
    Names,
    Role,
)
from hovm.behaviours._limits import OURS

_DOUBLE = ir.DoubleType()
_LONG = ir.IntType(64)
_DRAW = ir.FunctionType(_DOUBLE, [_LONG] * 4)
_WHOLE_NUMBERS = ("id", "species", "step")
_ROUNDER = _DOUBLE(1.5 * 2**52)  # adding and then subtracting it rounds to a whole number
_INLINED = {"forceinline": True}


def _llvm_type(c_type: Any) -> Any:
    if issubclass(c_type, ctypes._Pointer):  # noqa: SLF001
        return _llvm_type(c_type._type_).as_pointer()
    if hasattr(c_type, "_restype_"):  # a C function
        return _DRAW.as_pointer()
    if c_type is ctypes.c_double:
        return _DOUBLE
    return ir.IntType(8 * ctypes.sizeof(c_type))


# The copy holds the fields of the block's Call, and then those of the particle in hand.
_BLOCK_FIELDS = {field[0]: _llvm_type(field[1]) for field in Call._fields_}
_FIELDS = {
    **_BLOCK_FIELDS,
    **dict.fromkeys((*CHANGEABLE, *PLACE, *HEADING), _DOUBLE),
    "id": _LONG,
    "species": _LONG,
    "count": _LONG,  # of its neighbours
    "draws": _LONG,  # how many random numbers it has drawn in this step
    "others": _BLOCK_FIELDS["chosen"],  # its neighbours' indices
    "memory": _BLOCK_FIELDS["memories"],  # its row of next_memories
}
_CALL = ir.LiteralStructType(_FIELDS.values())


class View(types.Type):
    """Numba's type for me, the neighbours, a neighbour or p, in one behaviour."""

    def __init__(self, role: Role, names: Names) -> None:
        self.role = role
        self.names = names
        declared = f"{','.join(names.constants)};{','.join(names.memory)}"
        super().__init__(f"{role}[{declared};{names.width}]")  # Numba tells types apart by name


class Me(View):
    """The only view that has methods."""


class Neighbours(View, types.IterableType):
    @property
    def iterator_type(self) -> "NeighbourIterator":
        return NeighbourIterator(self.names)


class NeighbourIterator(types.SimpleIteratorType):
    def __init__(self, names: Names) -> None:
        neighbour = View(Role.NEIGHBOUR, names)
        super().__init__(f"loop over {neighbour}", neighbour)


@register_model(View)
@register_model(Me)
@register_model(Neighbours)
@register_model(NeighbourIterator)
class _Layout(models.StructModel):
    """A neighbour's index is its place in the flock. An iterator's points to its progress."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        index = types.int64
        if isinstance(numba_type, NeighbourIterator):
            index = types.EphemeralPointer(types.int64)
        super().__init__(manager, numba_type, [("call", types.voidptr), ("index", index)])


class _Code:
    """Writes the LLVM instructions that read and change one view."""

    def __init__(self, context: Any, builder: Any, numba_type: Any, value: Any) -> None:
        self.context = context
        self.builder = builder
        self.numba_type = numba_type
        self.view = context.make_helper(builder, numba_type, value)

    def new_view(self, numba_type: Any, index: Any) -> Any:
        """Another view of the same Call."""
        view = self.context.make_helper(self.builder, numba_type)
        view.call = self.view.call
        view.index = index
        return view._getvalue()  # noqa: SLF001

    def field_pointer(self, name: str) -> Any:
        call = self.builder.bitcast(self.view.call, _CALL.as_pointer())
        return cgutils.gep_inbounds(self.builder, call, 0, list(_FIELDS).index(name))

    def load(self, name: str) -> Any:
        return self.builder.load(self.field_pointer(name))

    def store(self, name: str, value: Any) -> None:
        self.builder.store(value, self.field_pointer(name))

    def item_pointer(self, array: str, index: Any) -> Any:
        return self.builder.gep(self.load(array), [index], inbounds=True)

    def item(self, array: str, index: Any) -> Any:
        """array[index], with an integer widened to 64 bits."""
        value = self.builder.load(self.item_pointer(array, index))
        if value.type == _DOUBLE:
            return value
        return self.builder.sext(value, _LONG)

    def row_pointer(self, row: int, lane: Any) -> Any:
        """Where the core keeps one lane's value of the name CHANGEABLE[row]."""
        first = self.builder.mul(_LONG(row), self.load("row_stride"))
        return self.item_pointer("rows", self.builder.add(first, lane))

    def pointer_in_me(self, name: str) -> Any:
        memory = self.numba_type.names.memory
        if name in memory:
            return self.item_pointer("memory", _LONG(memory.index(name)))
        return self.field_pointer(name)

    def separation(self, axis: str) -> Any:
        """The minimum image d - L round(d / L) of the displacement d from me to this neighbour."""
        builder = self.builder
        direct = builder.fsub(self.item(f"all_{axis}", self.view.index), self.load(axis))
        in_periods = builder.fmul(direct, self.load(f"per_period_{axis}"))
        images = builder.fsub(builder.fadd(in_periods, _ROUNDER), _ROUNDER)
        return builder.fsub(direct, builder.fmul(images, self.load(f"period_{axis}")))

    def distance(self) -> Any:
        builder = self.builder
        separations = [self.separation(axis) for axis in PLACE]
        x2, y2, z2 = [builder.fmul(separation, separation) for separation in separations]
        square_root = builder.module.declare_intrinsic("llvm.sqrt", [_DOUBLE])
        return builder.call(square_root, [builder.fadd(builder.fadd(x2, y2), z2)])

    def attribute_of_neighbour(self, name: str) -> Any:
        names = self.numba_type.names
        if name in names.memory:
            first = self.builder.mul(self.item("all_id", self.view.index), _LONG(names.width))
            return self.item("memories", self.builder.add(first, _LONG(names.memory.index(name))))
        if name == "distance":
            return self.distance()
        if name in SEPARATION:
            return self.separation(name.removeprefix("d"))
        return self.item(f"all_{name}", self.view.index)


@infer_getattr
class _AttributeTypes(AttributeTemplate):
    key = View

    def generic_resolve(self, view: View, name: str) -> Any:
        if name not in view.names.readable(view.role):
            raise errors.TypingError(OURS.format(view.names.refusal(view.role, name)))
        if view.role is Role.CONSTANTS:
            return types.float64
        if name in DRAWS:
            return None  # Numba then finds the method
        if name in _WHOLE_NUMBERS:
            return types.int64
        return types.float64


@lower_getattr_generic(View)
def _get_attribute(context: Any, builder: Any, view: View, value: Any, name: str) -> Any:
    code = _Code(context, builder, view, value)
    if view.role is Role.CONSTANTS:
        return code.item("constants", _LONG(view.names.of_p.index(name)))
    if view.role is Role.ME:
        return builder.load(code.pointer_in_me(name))
    return code.attribute_of_neighbour(name)


@lower_setattr_generic(View)
def _set_attribute(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    view, number_type = signature.args
    value, number = arguments
    if not view.names.can_set(view.role, name):
        raise errors.TypingError(OURS.format(view.names.refusal(view.role, name)))
    number = context.cast(builder, number, number_type, types.float64)
    builder.store(number, _Code(context, builder, view, value).pointer_in_me(name))


@lower_builtin("getiter", Neighbours)
def _begin_loop(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    code = _Code(context, builder, signature.args[0], arguments[0])
    return code.new_view(signature.return_type, cgutils.alloca_once_value(builder, _LONG(0)))


@lower_builtin("iternext", NeighbourIterator)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    iterator = signature.args[0]
    code = _Code(context, builder, iterator, arguments[0])
    done = builder.load(code.view.index)
    has_more = builder.icmp_signed("<", done, code.load("count"))
    result.set_valid(has_more)
    with builder.if_then(has_more):
        result.yield_(code.new_view(iterator.yield_type, code.item("others", done)))
        builder.store(builder.add(done, _LONG(1)), code.view.index)


@intrinsic
def _count(typing: Any, neighbours: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _Code(context, builder, neighbours, arguments[0]).load("count")

    return types.int64(neighbours), write


@intrinsic
def _unchecked_item(typing: Any, neighbours: Any, index: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = _Code(context, builder, neighbours, arguments[0])
        return code.new_view(signature.return_type, code.item("others", arguments[1]))

    return View(Role.NEIGHBOUR, neighbours.names)(neighbours, types.int64), write


@intrinsic
def _draw(typing: Any, me: Any, is_normal: Any) -> Any:
    """The particle's next random number in this step, from the core's generator."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = _Code(context, builder, me, arguments[0])
        draws = code.load("draws")
        code.store("draws", builder.add(draws, _LONG(1)))
        counters = [code.load("key"), code.load("id"), draws]
        return builder.call(code.load("draw"), [*counters, arguments[1]])

    return types.float64(me, types.int64), write


# An overload is given Numba's types, and returns the function to compile for them, or None.
# Numba wants the same signature of both, annotations included.
@overload(len, jit_options=_INLINED)
def _length(neighbours):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    if isinstance(neighbours, Neighbours):
        return lambda neighbours: _count(neighbours)


@overload(bool, jit_options=_INLINED)
def _truth(neighbours):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    if isinstance(neighbours, Neighbours):
        return lambda neighbours: _count(neighbours) > 0


def _checked_item(neighbours: Any, index: Any) -> Any:
    count = _count(neighbours)
    if not -count <= index < count:
        raise IndexError("index out of range")
    if index < 0:
        return _unchecked_item(neighbours, index + count)
    return _unchecked_item(neighbours, index)


def _slice(neighbours: Any, index: Any) -> Any:
    return list(neighbours)[index]


@overload(operator.getitem, jit_options=_INLINED)
def _item(neighbours: Any, index: Any) -> Any:
    if isinstance(neighbours, Neighbours) and isinstance(index, types.Integer):
        return _checked_item
    if isinstance(neighbours, Neighbours) and isinstance(index, types.SliceType):
        return _slice
    return None


@overload_method(Me, "uniform", jit_options=_INLINED)
def _uniform(me):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    return lambda me: _draw(me, 0)


@overload_method(Me, "normal", jit_options=_INLINED)
def _normal(me):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    return lambda me: _draw(me, 1)


def views_for(names: Names) -> Any:
    """A compiled function that turns a Call's address into (me, neighbours, p, number of lanes).

    LLVM keeps their copy of the Call in registers, and drops what is never read.
    """
    me = Me(Role.ME, names)
    view_types = (me, Neighbours(Role.NEIGHBOURS, names), View(Role.CONSTANTS, names))

    @intrinsic
    def views(typing: Any, address: Any) -> Any:
        def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            code = _Code(context, builder, me, None)
            code.view.call = builder.bitcast(cgutils.alloca_once(builder, _CALL), arguments[0].type)
            original = builder.bitcast(arguments[0], _CALL.as_pointer())
            for index, name in enumerate(_BLOCK_FIELDS):
                code.store(name, builder.load(cgutils.gep_inbounds(builder, original, 0, index)))
            results = [code.new_view(view_type, _LONG(0)) for view_type in view_types]
            results.append(code.load("lanes"))
            return context.make_tuple(builder, signature.return_type, results)

        return types.Tuple((*view_types, types.int64))(types.voidptr), write

    return views


@intrinsic
def begin_lane(typing: Any, me: Any, lane: Any) -> Any:
    """Makes the views show the particle in this lane of the block."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = _Code(context, builder, me, arguments[0])
        lane = arguments[1]
        particle = builder.add(code.load("first"), lane)
        for name in OF_THE_STATE:
            code.store(name, code.item(f"all_{name}", particle))
        for row, name in enumerate(CHANGEABLE):
            code.store(name, builder.load(code.row_pointer(row, lane)))
        first_memory = builder.mul(code.load("id"), _LONG(me.names.width))
        code.store("memory", code.item_pointer("next_memories", first_memory))
        first_neighbour = builder.mul(lane, code.load("chosen_stride"))
        code.store("others", code.item_pointer("chosen", first_neighbour))
        code.store("count", code.item("counts", lane))
        code.store("draws", _LONG(0))
        return context.get_dummy_value()

    return types.none(me, types.int64), write


@intrinsic
def end_lane(typing: Any, me: Any, lane: Any) -> Any:
    """Hands what the behaviour has left in `me` back to the core."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = _Code(context, builder, me, arguments[0])
        for row, name in enumerate(CHANGEABLE):
            builder.store(code.load(name), code.row_pointer(row, arguments[1]))
        if me.names.may_set_speed:
            after_memories = code.item_pointer("memory", _LONG(len(me.names.memory)))
            builder.store(code.load("speed"), after_memories)
        return context.get_dummy_value()

    return types.none(me, types.int64), write
