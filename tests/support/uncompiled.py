"""Lets the kernels run as plain Python under NUMBA_DISABLE_JIT=1, where a coverage tool can see their lines.

Each intrinsic gets a twin, and each jitted function gets numba's integers: an element of a narrow array is
widened when it is read, and a cast or a store wraps around. Line numbers stay as they are.
"""

import ast
import functools
import inspect

import numpy as np
import pytest
from hypothesis import settings

from motifkernels import jit

_EXAMPLES = 6
_MASK = 2**64 - 1
_WIDER = dict.fromkeys((np.int8, np.int16, np.int32, np.uint8, np.uint16, np.uint32), np.int64)


def install():
    """Call it before any module with a kernel is imported."""
    jit.kernel = jit.step = jit.rare_step = _with_machine_integers
    from motifkernels.compiler import bits, bytewise, machine, memory

    bits.bit_length = lambda number: (int(number) & _MASK).bit_length()
    bits.leading_zeros = lambda number: 64 - bits.bit_length(number)
    bits.trailing_zeros = lambda number: (int(number) & -int(number) or 2**64).bit_length() - 1
    bits.times_signed = _times
    bits.times_unsigned = lambda addend, limb, factor, carry: _times(
        addend, limb, int(factor) & _MASK, int(carry) & _MASK
    )
    machine.add_product = _add_product
    machine.add_tally = lambda tallies, row, others, at, factor: _add_product(
        tallies, row, _tally(others, at), factor
    )
    machine.plus_product = _plus_product
    machine.add_sum = lambda tallies, row, words: _add_product(tallies, row, _joined(*words), 1)
    machine.leading_below = lambda numbers, at, limit: int(
        np.append(numbers[at : at + machine.VECTOR_LENGTH] < int(limit) % 2**32, False).argmin()
    )
    machine.is_raised = lambda flag: bool(flag[0])
    machine.prefetch = memory._madvise = lambda *_: None
    bytewise._HAS_CRC_INSTRUCTION = False
    bytewise._memcpy = _copy
    bytewise._compare_block = lambda data, at, byte: np.packbits(
        data[at : at + bytewise.BLOCK] == byte, bitorder="little"
    ).view("<i8")[0]


def adapt(item):
    """Give a test few examples, and keep numpy quiet about the wrap-around that kernels rely on."""
    item.add_marker(pytest.mark.filterwarnings("ignore:overflow encountered:RuntimeWarning"))
    if given := getattr(item.obj, "_hypothesis_internal_use_settings", None):
        item.obj._hypothesis_internal_use_settings = settings(given, max_examples=_EXAMPLES)


def _int64(number):
    return np.int64((int(number) + 2**63 & _MASK) - 2**63)


def _times(addend, limb, factor, carry):
    total = (int(addend) & _MASK) + (int(limb) & _MASK) * int(factor) + int(carry)
    return _int64(total), _int64(total >> 64)


def _joined(low, high):
    return (int(high) << 64) + (int(low) & _MASK)


def _tally(tallies, row):
    return _joined(*tallies.reshape(-1, 2)[row])


def _plus_product(words, left, right):
    total = _joined(*words) + int(left) * int(right)
    return _int64(total), _int64(total >> 64)


def _add_product(tallies, row, left, right):
    tallies.reshape(-1, 2)[row] = _plus_product(tallies.reshape(-1, 2)[row], left, right)


def _copy(target, to, source, start, size):
    target[to : to + size] = source[start : start + size]


def _machine_read(value):
    wider = _WIDER.get(type(value))
    return wider(value) if wider else value


def _machine_cast(kind, value):
    return _int64(value).astype(kind) if type(value) is int else kind(value)


class _MachineArray:
    """Stands for an array on the left of an assignment."""

    def __init__(self, array):
        self._array = array

    def __getitem__(self, index):
        return _machine_read(self._array[index])

    def __setitem__(self, index, value):
        try:
            self._array[index] = value
        except OverflowError:
            self._array[index] = _int64(value).astype(self._array.dtype)


class _MachineIntegers(ast.NodeTransformer):
    def visit_Subscript(self, node):
        self.generic_visit(node)
        if isinstance(node.ctx, ast.Load):
            return _call("_machine_read", node, node)
        node.value = _call("_MachineArray", node, node.value)
        return node

    def visit_Attribute(self, node):
        self.generic_visit(node)
        is_field = isinstance(node.ctx, ast.Load) and getattr(node.value, "id", None) != "np"
        return _call("_machine_read", node, node) if is_field else node

    def visit_Call(self, node):
        is_cast = ast.unparse(node.func) in ("signed", "np.int64", "np.uint64", "np.uint32", "np.uint8")
        self.generic_visit(node)
        return _call("_machine_cast", node, node.func, *node.args) if is_cast else node


def _call(name, place, *arguments):
    return ast.copy_location(ast.Call(ast.Name(name, ast.Load()), list(arguments), []), place)


@functools.cache
def _definitions(path):
    """By the line of the first decorator."""
    with open(path, encoding="utf-8") as file:
        nodes = ast.walk(ast.parse(file.read()))
    return {
        (node.decorator_list or [node])[0].lineno: node for node in nodes if isinstance(node, ast.FunctionDef)
    }


@functools.cache
def _rewritten(code):
    definition = _definitions(code.co_filename)[code.co_firstlineno]
    definition.decorator_list, definition.returns = [], None
    for argument in definition.args.args:
        argument.annotation = None
    module = ast.Module([_MachineIntegers().visit(definition)], [])
    return compile(ast.fix_missing_locations(module), code.co_filename, "exec")


def _with_machine_integers(function):
    names, defined = function.__globals__, {}
    names.update(_machine_read=_machine_read, _machine_cast=_machine_cast, _MachineArray=_MachineArray)
    if function.__closure__:
        names = names | inspect.getclosurevars(function).nonlocals
    exec(_rewritten(function.__code__), names, defined)
    return defined[function.__name__]
