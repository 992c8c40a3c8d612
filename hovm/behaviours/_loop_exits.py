"""Importing this gives each loop that Numba compiles for a behaviour a way out, for Ctrl-C."""

from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import ir
from numba.core.rewrites import Rewrite, register_rewrite
from numba.extending import intrinsic, overload

from hovm.behaviours._plain import FROZEN_MODULE
from hovm.behaviours._stopping import LEAVE_LOOPS_ADDRESS
from hovm.behaviours._views import NeighbourIterator


@intrinsic
def _must_leave(typing: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flag = llvm.IntType(64)(LEAVE_LOOPS_ADDRESS).inttoptr(llvm.IntType(32).as_pointer())
        return builder.load_atomic(flag, "monotonic", 4)  # or LLVM would read it only once

    return types.int32(), write


def _leave_if_asked(iterator: Any) -> None:
    """Stands at the top of a loop. Only its compiled form does anything."""


def _stay(iterator: Any) -> None:
    """A loop over the neighbours or a tuple ends soon, and must lose no speed."""


def _leave(iterator: Any) -> None:
    if _must_leave():
        raise RuntimeError("stopped")


@overload(_leave_if_asked, jit_options={"forceinline": True})
def _choose_exit(iterator: Any) -> Any:
    if isinstance(iterator, NeighbourIterator | types.UniTupleIter):
        return _stay
    return _leave


def _begins_loop(function: Any, block: Any) -> bool:
    """Blocks are numbered in the order of the code, so each loop has a jump backwards."""
    return any(
        target <= label and function.blocks[target] is block
        for label, source in function.blocks.items()
        for target in source.terminator.get_targets()
    )


def _has_exit(block: Any) -> bool:
    values = (statement.value for statement in block.find_insts(ir.Assign))
    return any(isinstance(v, ir.Global) and v.value is _leave_if_asked for v in values)


@register_rewrite("before-inference")
class _AddLoopExits(Rewrite):
    """Puts a call of _leave_if_asked in the first block of each of the user's loops."""

    def match(self, function: Any, block: Any, typemap: Any, calltypes: Any) -> bool:
        if function.func_id.func.__globals__.get("__name__") != FROZEN_MODULE:
            return False
        self.block = block
        return _begins_loop(function, block) and not _has_exit(block)

    def apply(self) -> Any:
        block = self.block
        added: list[Any] = []

        def assign(value: Any) -> Any:
            variable = block.scope.redefine("$loop_exit", block.loc)
            added.append(ir.Assign(value, variable, block.loc))
            return variable

        advance = next(block.find_exprs("iternext"), None)
        if advance:
            arguments = [advance.value]
        else:  # a while loop
            no_iterator = assign(ir.Const(None, block.loc))
            arguments = [no_iterator]
        function = assign(ir.Global("_leave_if_asked", _leave_if_asked, block.loc))
        assign(ir.Expr.call(function, arguments, (), block.loc))
        block.body = [*block.body[:-1], *added, block.terminator]
        return block
