"""A compiler pass that makes every computed array index unsigned.

numba lets any signed index be negative, as Python does. Providing for that takes several instructions and
a register at each access, which is a good part of a counter's inner loop. In a kernel, only a literal
index such as `[-1]` may count from the end.
"""

from typing import Any

from numba import types
from numba.core import compiler, compiler_machinery, ir
from numba.core.ir_utils import build_definitions
from numba.core.untyped_passes import ReconstructSSA
from numba.extending import intrinsic


def _unsigned_type(kind: Any) -> Any:
    if isinstance(kind, types.Integer) and kind.signed:
        return types.uintp
    if isinstance(kind, types.BaseTuple):
        return types.Tuple([_unsigned_type(part) for part in kind])
    return kind


def _as_index(_: Any, container: Any, index: Any) -> Any:
    wanted = _unsigned_type(index) if isinstance(container, types.Array) else index

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if context.enable_nrt:  # the index may be an array
            context.nrt.incref(builder, index, values[1])
        return context.cast(builder, values[1], index, wanted)

    return wanted(container, index), emit


as_index = intrinsic(_as_index)


def _converted(block: Any, container: Any, index: Any) -> Any:
    """Append a call of `as_index` to the block, and return the variable that holds its result."""
    function, result = (block.scope.redefine(name, index.loc) for name in ("$as_index", "$index"))
    block.append(ir.Assign(ir.Global("as_index", as_index, index.loc), function, index.loc))
    block.append(ir.Assign(ir.Expr.call(function, [container, index], (), index.loc), result, index.loc))
    return result


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(compiler_machinery.FunctionPass):  # type: ignore[misc]
    _name = "motifkernels_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            statements, block.body = block.body, []
            for statement in statements:
                read = getattr(statement, "value", None)
                if isinstance(statement, ir.SetItem):
                    statement.index = _converted(block, statement.target, statement.index)
                elif isinstance(read, ir.Expr) and read.op == "getitem":
                    read.index = _converted(block, read.value, read.index)
                block.append(statement)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


class Compiler(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(_UnsignedIndices, ReconstructSSA)
        pipeline.finalize()
        return [pipeline]
