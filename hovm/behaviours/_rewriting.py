"""Changes to Numba's intermediate form of a function, made before its types are known."""

import operator
from collections import defaultdict
from typing import Any

from numba import types
from numba.core import errors, ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.dispatcher import Dispatcher
from numba.core.ir_utils import build_definitions, get_definition, guard
from numba.extending import intrinsic

from hovm.behaviours._builtins import without_keywords
from hovm.behaviours._complaints import KEYWORDS_OF_MIN_AND_MAX
from hovm.behaviours._limits import OURS


class _Writer:
    """Makes the statements that go before one of the user's, and bear its line."""

    def __init__(self, block: Any, statement: Any) -> None:
        self.scope = block.scope
        self.loc = statement.loc
        self.statements: list[Any] = []

    def assign(self, value: Any, target: Any = None) -> Any:
        target = target or self.scope.redefine("$checked", self.loc)
        self.statements.append(ir.Assign(value, target, self.loc))
        return target

    def call(self, function: Any, *arguments: Any) -> Any:
        called = self.assign(ir.Global("a check", function, self.loc))
        return self.assign(ir.Expr.call(called, list(arguments), (), self.loc))


def _reads(statement: Any) -> set[str]:
    if not isinstance(statement, ir.Assign):
        return {variable.name for variable in statement.list_vars()}
    if isinstance(statement.value, ir.Var):
        return {statement.value.name}
    if isinstance(statement.value, ir.Inst):
        return {variable.name for variable in statement.value.list_vars()}
    return set()


def _is_temporary(name: str) -> bool:
    return name.startswith("$")


def _passed_on(statement: Any) -> str | None:
    """The name that it only moves to or from a temporary, which is no use of that name.

    From 3.12 on, Python so saves and restores the variable of a comprehension, set or not.
    """
    if isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Var):
        source: str = statement.value.name
        if _is_temporary(source) or _is_temporary(statement.target.name):
            return source
    return None


def _unsets(statement: Any) -> bool:
    return isinstance(statement.value, ir.Expr) and statement.value.op == "undef"


def _doubtful_reads(blocks: dict[int, Any]) -> dict[int, set[str]]:
    """By the id of each statement, the names that it reads and some path leaves unset."""
    graph = compute_cfg_from_blocks(blocks)
    names = {name for name in build_definitions(blocks) if not _is_temporary(name)}
    unset_before = {graph.entry_point(): names}
    pending = [graph.entry_point()]
    doubtful: dict[int, set[str]] = defaultdict(set)
    while pending:
        label = pending.pop()
        unset = set(unset_before[label])
        for statement in blocks[label].body:
            doubtful[id(statement)] = _reads(statement) & unset
            if not isinstance(statement, ir.Assign):
                continue
            if _unsets(statement) or _passed_on(statement) in unset:
                unset.add(statement.target.name)
            else:
                unset.discard(statement.target.name)
        for successor, _ in graph.successors(label):
            if successor not in unset_before or not unset <= unset_before[successor]:
                unset_before[successor] = unset | unset_before.get(successor, set())
                pending.append(successor)
    return doubtful


@intrinsic
def _require_set(typing: Any, is_set: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with builder.if_then(builder.not_(arguments[0]), likely=False):
            context.call_conv.return_user_exc(builder, UnboundLocalError, ())
        return context.get_dummy_value()

    return types.none(types.boolean), write


def check_unset_names(function: Any) -> None:
    """Gives a flag to each name that may be read before it is set, where Numba would read 0."""
    doubtful = _doubtful_reads(function.blocks)
    first = function.blocks[min(function.blocks)]
    names = sorted(set().union(*doubtful.values()))
    flags = {name: first.scope.redefine("is_set", first.loc) for name in names}
    for block in function.blocks.values():
        body = []
        for statement in block.body:
            writer = _Writer(block, statement)
            is_set = ir.Const(True, statement.loc)
            for name in sorted(doubtful[id(statement)]):
                if name == _passed_on(statement):
                    is_set = flags[name]
                else:
                    writer.call(_require_set, flags[name])
            if isinstance(statement, ir.Assign) and statement.target.name in flags:
                if _unsets(statement):
                    is_set = ir.Const(False, statement.loc)
                writer.assign(is_set, flags[statement.target.name])
            body += [*writer.statements, statement]
        block.body = body
    for flag in flags.values():
        first.prepend(ir.Assign(ir.Const(False, first.loc), flag, first.loc))


@intrinsic
def _as_float(typing: Any, number: Any) -> Any:
    """A whole number as a float, and anything else as it is."""
    kind = number
    if isinstance(number, types.Integer | types.Boolean):
        kind = types.float64

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        context.nrt.incref(builder, kind, arguments[0])
        return arguments[0]

    return kind(kind), write


def _is_negative_whole(function: Any, variable: Any) -> bool:
    """Whether the source fixes this variable at a whole number below zero."""
    source = guard(get_definition, function, variable)
    if isinstance(source, ir.Expr) and source.op == "unary" and source.fn is operator.neg:
        source = guard(get_definition, function, source.value)
        sign = -1
    else:
        sign = 1
    is_constant = isinstance(source, ir.Const | ir.Global | ir.FreeVar)
    return is_constant and isinstance(source.value, int) and sign * source.value < 0


def _pass_keywords_by_position(function: Any, call: Any, writer: _Writer) -> None:
    """Rewrites such calls as `min(neighbours, key=...)` and `round(x, ndigits=2)`."""
    called = guard(get_definition, function, call.func)
    if not isinstance(called, ir.Global | ir.FreeVar) or call.vararg:
        return
    keywords = dict(call.kws)
    substitute = without_keywords(called.value, len(call.args), list(keywords))
    if substitute:
        call.func = writer.assign(ir.Global(called.name, substitute, call.loc))
        call.args = [*call.args, *keywords.values()]
        call.kws = ()
    elif keywords and (called.value is min or called.value is max):
        # Numba 0.61 would fail with a bare AssertionError, which names no call and no line.
        words = KEYWORDS_OF_MIN_AND_MAX.format(called.value.__name__)
        raise errors.TypingError(OURS.format(words), loc=call.loc)


def _rewrite(function: Any, statement: Any, writer: _Writer) -> None:
    value = getattr(statement, "value", None)
    if isinstance(value, ir.Global | ir.FreeVar):
        if isinstance(value.value, Dispatcher) and value.value.is_compiling:
            words = f"{value.name} calls itself, directly or through others. Write it as a loop"
            raise errors.TypingError(OURS.format(words), loc=statement.loc)
    elif isinstance(value, ir.Expr) and value.op in ("binop", "inplace_binop"):
        is_power = value.fn in (operator.pow, operator.ipow)
        if is_power and _is_negative_whole(function, value.rhs):
            value.lhs = writer.call(_as_float, value.lhs)
    elif isinstance(value, ir.Expr) and value.op == "call":
        _pass_keywords_by_position(function, value, writer)


def rewrite_operations(function: Any) -> None:
    """Makes `n ** -1` a float, stands in for keywords that Numba lacks, and refuses recursion."""
    function._definitions = build_definitions(function.blocks)  # noqa: SLF001
    for block in function.blocks.values():
        body = []
        for statement in block.body:
            writer = _Writer(block, statement)
            _rewrite(function, statement, writer)
            body += [*writer.statements, statement]
        block.body = body
