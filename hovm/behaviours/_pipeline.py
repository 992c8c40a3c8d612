"""Numba's compiler, with the passes that give a function Python's meaning or make it stop."""

from typing import Any

from numba import njit, types
from numba.core import inline_closurecall, ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.postproc import PostProcessor
from numba.core.typed_passes import NativeLowering
from numba.core.untyped_passes import InlineClosureLikes, MakeFunctionToJitFunction
from numba.extending import intrinsic

from hovm.behaviours._limits import Stops
from hovm.behaviours._lowering import CheckedLower, last_stop
from hovm.behaviours._rewriting import check_unset_names, rewrite_operations


@register_pass(mutates_CFG=False, analysis_only=False)
class _Rewrite(FunctionPass):
    _name = "hovm_rewrite"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        rewrite_operations(function)
        check_unset_names(function)
        function._definitions = build_definitions(function.blocks)  # noqa: SLF001
        PostProcessor(function).run()
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _CheckedLowering(NativeLowering):
    _name = "hovm_checked_lowering"

    @property
    def lowering_class(self) -> type:
        return CheckedLower


@register_pass(mutates_CFG=True, analysis_only=False)
class _InlineKeepingLists(InlineClosureLikes):
    """Numba turns np.array([... for ...]) into a loop that fills an array, which few loops allow.
    This leaves the list. Numba holds its compiler's lock meanwhile."""

    _name = "hovm_inline_keeping_lists"

    def run_pass(self, state: Any) -> Any:
        before = inline_closurecall.enable_inline_arraycall
        inline_closurecall.enable_inline_arraycall = False
        try:
            return super().run_pass(state)
        finally:
            inline_closurecall.enable_inline_arraycall = before


@register_pass(mutates_CFG=True, analysis_only=False)
class _CheckInnerFunctions(MakeFunctionToJitFunction):
    """Numba compiles a function that is passed on, such as a `key`, apart and without checks."""

    _name = "hovm_check_inner_functions"

    def run_pass(self, state: Any) -> Any:
        definitions = []
        for block in state.func_ir.blocks.values():
            for statement in block.find_insts(ir.Assign):
                if isinstance(statement.value, ir.Expr) and statement.value.op == "make_function":
                    definitions.append(statement)
        has_changed = super().run_pass(state)
        with_checks = njit(boundscheck=True, pipeline_class=state.metadata["compiler"])
        for statement in definitions:
            if isinstance(statement.value, ir.Global):
                unchecked = statement.value.value
                statement.value.value = with_checks(unchecked.py_func)
        return has_changed


def compiler_for(stops: Stops, keep_lists: bool = False) -> type:
    """Numba's `pipeline_class` for one behaviour. For `keep_lists`, see _InlineKeepingLists."""
    replacements = {
        NativeLowering: _CheckedLowering,
        MakeFunctionToJitFunction: _CheckInnerFunctions,
    }
    if keep_lists:
        replacements[InlineClosureLikes] = _InlineKeepingLists

    class Compiler(CompilerBase):
        def define_pipelines(self) -> list[Any]:
            self.state.metadata["stops"] = stops
            self.state.metadata["compiler"] = Compiler
            pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
            pipeline.add_pass_after(_Rewrite, InlineClosureLikes)
            pipeline.passes = [
                (replacements.get(step, step), description) for step, description in pipeline.passes
            ]
            pipeline.finalize()
            return [pipeline]

    return Compiler


def stop_detector(stops: Stops) -> Any:
    """A compiled function that tells whether the behaviour has met one of its limits."""

    @intrinsic
    def has_stopped(typing: Any) -> Any:
        def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            number = builder.load(last_stop(builder, stops))
            return builder.icmp_signed("!=", number, number.type(0))

        return types.boolean(), write

    return has_stopped
