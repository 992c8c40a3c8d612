"""Writes Numba's own instructions for each operation, and Python's checks round them."""

import inspect
import operator
from typing import Any

from llvmlite.ir import IntType
from numba import types
from numba.core import cgutils, errors, ir
from numba.core.lowering import Lower

from hovm.behaviours import _checks
from hovm.behaviours._identity import are_views, identity_of, lacks_identity
from hovm.behaviours._limits import OURS, Limit, Stops
from hovm.behaviours._plain import user_line

_LONG = IntType(64)
_REAL = (types.Boolean, types.Integer, types.Float)
_GETTING = ("getitem", "static_getitem")
_SETTING = (ir.SetItem, ir.StaticSetItem)
_OVERFLOWING = {
    operator.add: "sadd_with_overflow",
    operator.sub: "ssub_with_overflow",
    operator.mul: "smul_with_overflow",
}
_SYNONYMS: dict[Any, Any] = {
    pow: operator.pow,
    operator.abs: abs,
    operator.iadd: operator.add,
    operator.isub: operator.sub,
    operator.imul: operator.mul,
    operator.ifloordiv: operator.floordiv,
    operator.ipow: operator.pow,
    operator.ilshift: operator.lshift,
    operator.irshift: operator.rshift,
}


class CheckedLower(Lower):
    """Each function that it lowers has the Stops of its behaviour in its metadata."""

    def lower_inst(self, statement: Any) -> Any:
        index = _index_of(statement)
        if index is not None and self._is_flat(statement.target):
            kind = self.typeof(statement.target.name).array_type.dtype
            self.loc = statement.loc
            value = self._load(statement.value, kind)
            return self._through_flat(operator.setitem, statement.target, index, value)
        if index is not None:
            self._check_index(statement.target, index)
        return super().lower_inst(statement)

    def lower_expr(self, result_type: Any, expression: Any) -> Any:
        index = _index_of(expression)
        if index is not None and self._is_flat(expression.value):
            item = self._through_flat(operator.getitem, expression.value, index)
            kind = self.typeof(expression.value.name).array_type.dtype
            return self.context.cast(self.builder, item, kind, result_type)
        if index is not None:
            self._check_index(expression.value, index)
        function, operands = self._operation(expression)
        if function in (operator.is_, operator.is_not):
            self._refuse_accidental_identity(operands)
            if are_views(*(self.typeof(operand.name) for operand in operands)):
                answer = self._compare_identities(function, operands)
                return self.context.cast(self.builder, answer, types.boolean, result_type)
        result = super().lower_expr(result_type, expression)
        kinds = [types.unliteral(self.typeof(operand.name)) for operand in operands]
        if not kinds or not all(isinstance(kind, _REAL) for kind in kinds):
            return result
        if function is operator.invert and kinds[0] == types.boolean:
            self._refuse_inversion(operands[0])
        natural_type = self.fndesc.calltypes[expression].return_type
        natural = self._checked(function, natural_type, result, result_type, operands)
        if natural is None:
            return result
        return self.context.cast(self.builder, natural, natural_type, result_type)

    def _refuse_accidental_identity(self, operands: list[Any]) -> None:
        """For numbers and the like Numba's `is` means `==`, and Python's does not."""
        kinds = [self.typeof(operand.name) for operand in operands]
        if types.none not in kinds and any(map(lacks_identity, kinds)):
            words = (
                "`is` cannot compare numbers, texts, tuples or arrays here. "
                "Write == or !=, or np.array_equal(a, b)"
            )
            raise errors.TypingError(OURS.format(words), loc=self.loc)

    def _compare_identities(self, function: Any, operands: list[Any]) -> Any:
        """Writes `a is b`, or `a is not b`, for neighbours and the like."""
        identities = []
        for operand in operands:
            kind = self.typeof(operand.name)
            value = self.loadvar(operand.name)
            identities.append(identity_of(self.context, self.builder, kind, value))
        if function is operator.is_:
            return self.builder.icmp_signed("==", *identities)
        return self.builder.icmp_signed("!=", *identities)

    def _operation(self, expression: Any) -> tuple[Any, list[Any]]:
        """The Python function that an expression applies, and the variables that it is given."""
        function = None
        operands = []
        if expression.op in ("binop", "inplace_binop"):
            function = expression.fn
            operands = [expression.lhs, expression.rhs]
        elif expression.op == "unary":
            function = expression.fn
            operands = [expression.value]
        elif expression.op == "call" and not expression.vararg:
            called = self.typeof(expression.func.name)
            if isinstance(called, types.Function):
                function = called.typing_key
                operands = [*expression.args, *dict(expression.kws).values()]
        return _SYNONYMS.get(function, function), operands

    def _checked(
        self, function: Any, kind: Any, result: Any, result_type: Any, operands: list[Any]
    ) -> Any:
        """Writes the checks. Where Numba's result is not Python's, it returns a better one."""
        kinds = [self._widened(operand) for operand in operands]
        values = [self._load(operand, self._widened(operand)) for operand in operands]
        is_whole = kind == types.int64 and types.float64 not in kinds
        if is_whole and function in _OVERFLOWING:
            pair = getattr(self.builder, _OVERFLOWING[function])(*values)
            self._stop_if(self.builder.extract_value(pair, 1), Limit.WIDTH)
        for check in _checks.checks_of(function, kind, kinds):
            given_kinds = [result_type, *kinds]
            given = [result, *values]
            parameters = list(inspect.signature(check.fails).parameters.values())
            for omitted in parameters[len(given) :]:
                given_kinds.append(types.float64)
                given.append(self.context.get_constant(types.float64, omitted.default))
            failed = self._call(check.fails, types.boolean(*given_kinds), given)
            self._stop_if(failed, check.outcome)
        if is_whole and function is operator.rshift:
            return self._call(_checks.shift_right, kind(*kinds), values)
        if is_whole and function is operator.pow:
            return self._call(_checks.whole_power, kind(*kinds), values)
        if function is round and kinds == [types.float64, types.int64]:
            return self._call(_checks.round_to_digits, kind(*kinds), values)
        return None

    def _widened(self, variable: Any) -> Any:
        if isinstance(self.typeof(variable.name), types.Float):
            return types.float64
        return types.int64

    def _load(self, variable: Any, kind: Any) -> Any:
        value = self.loadvar(variable.name)
        return self.context.cast(self.builder, value, self.typeof(variable.name), kind)

    def _call(self, function: Any, signature: Any, values: list[Any]) -> Any:
        return self.context.compile_internal(self.builder, function, signature, values)

    def _stop_if(self, failed: Any, outcome: type[Exception] | Limit) -> None:
        with cgutils.if_unlikely(self.builder, failed):
            if isinstance(outcome, Limit):
                stops: Stops = self.metadata["stops"]
                number = stops.add(user_line(self.loc.filename, self.loc.line), outcome)
                self.builder.store(_LONG(number), last_stop(self.builder, stops))
                outcome = OverflowError
            self.call_conv.return_user_exc(self.builder, outcome, ())

    def _refuse_inversion(self, operand: Any) -> None:
        """~True is -2, but False if it is NumPy's. Only an array's item is surely NumPy's."""
        sources = self.func_ir._definitions[operand.name]  # noqa: SLF001
        for source in sources:
            is_item = getattr(source, "op", "") in _GETTING
            if not (is_item and isinstance(self.typeof(source.value.name), types.Array)):
                words = "~True is -2 in Python and False in NumPy. Write `not`"
                raise errors.TypingError(OURS.format(words), loc=self.loc)

    def _is_flat(self, variable: Any) -> bool:
        return isinstance(self.typeof(variable.name), types.NumpyFlatType)

    def _through_flat(self, access: Any, flat: Any, index: Any, *new_value: Any) -> Any:
        """Gets or sets `A.flat[index]`, which Numba neither checks nor counts from the end."""
        kind = self.typeof(flat.name)
        given = [self.loadvar(flat.name), self._load(index, types.intp)]
        given[1] = self._call(_checks.flat_index, types.intp(kind, types.intp), given)
        if new_value:
            signature = types.none(kind, types.intp, kind.array_type.dtype)
        else:
            signature = kind.array_type.dtype(kind, types.intp)
        return self.context.get_function(access, signature)(self.builder, [*given, *new_value])

    def _check_index(self, container: Any, index: Any) -> None:
        """Numba checks a whole number in an array, but no array of them, and no mask."""
        kind = self.typeof(container.name)
        index_kind = self.typeof(index.name)
        if not isinstance(kind, types.Array):
            return
        parts = [(index_kind, self.loadvar(index.name))]
        if isinstance(index_kind, types.BaseTuple):
            values = cgutils.unpack_tuple(self.builder, parts[0][1], len(index_kind))
            parts = list(zip(index_kind, values, strict=True))
        axis = 0
        for part, value in parts:
            if isinstance(part, types.Array | types.List):
                check: Any = _checks.check_indices
                if part.dtype == types.boolean:
                    check = _checks.check_mask
                given = [self.loadvar(container.name), cgutils.intp_t(axis), value]
                self._call(check, types.none(kind, types.intp, part), given)
            if part == types.ellipsis:
                axis += kind.ndim - sum(_axes_taken(other) for other, _ in parts)
            axis += _axes_taken(part)


def _index_of(access: Any) -> Any:
    """The variable that holds the index of `a[index]`. None for anything but such an access."""
    is_getting = isinstance(access, ir.Expr) and access.op in _GETTING
    if not (is_getting or isinstance(access, _SETTING)):
        return None
    if isinstance(access.index, ir.Var):
        return access.index
    return access.index_var  # Numba keeps it here where it knows the value


def _axes_taken(index: Any) -> int:
    """How many of an array's axes one part of an index uses up."""
    if index in (types.none, types.ellipsis):
        return 0
    is_mask = isinstance(index, types.Array) and index.dtype == types.boolean
    if is_mask:
        return int(index.ndim)
    return 1


def last_stop(builder: Any, stops: Stops) -> Any:
    """A pointer to the number of the place at which the behaviour last stopped."""
    return builder.inttoptr(cgutils.intp_t(stops.address), _LONG.as_pointer())
