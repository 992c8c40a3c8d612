"""A function's source, without comments, layout or docstring, which reads the same in every Python.

A text counts as the source only if it compiles to the code that is running.
"""

import __future__

import ast
import copy
import dis
import linecache
import sys
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import Any

from hovm.user_code._reading import instructions, nested_codes

Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
_TEXTS_SEEN: dict[str, list[str]] = {}  # by file: a later edit must not hide what was run


def remember_source(filename: str) -> None:
    linecache.checkcache(filename)
    text = "".join(linecache.getlines(filename))
    seen = _TEXTS_SEEN.setdefault(filename, [])
    if text and text not in seen:
        seen.append(text)


def _possible_texts(filename: str) -> list[str]:
    remember_source(filename)
    texts = _TEXTS_SEEN[filename][::-1]
    if filename == "<string>":  # python -c TEXT, or -cTEXT
        texts += [argument.removeprefix("-c") for argument in sys.orig_argv[1:]]
    return texts


def _constant_text(value: Any) -> str:
    if isinstance(value, CodeType):
        return value.co_name
    if isinstance(value, frozenset):
        return repr(sorted(map(repr, value)))
    return repr(value)


def bytecode_text(code: CodeType) -> str:
    """What stands in for a source that cannot be found. It depends on Python's version."""
    words: list[object] = []
    for part in nested_codes(code):
        words.append((part.co_varnames, part.co_argcount))
        for step in instructions(part):
            if step.opcode in dis.hasconst:
                words.append((step.opname, _constant_text(part.co_consts[step.arg or 0])))
            else:
                words.append((step.opname, step.arg))
        words.append(part.co_names + part.co_freevars)
    return repr(words)


@lru_cache(32)
def _parsed(text: str) -> ast.Module:
    try:
        return ast.parse(text)
    except (SyntaxError, ValueError):
        return ast.Module([], [])


@lru_cache(64)
def _compiled(module: ast.Module | ast.stmt, flags: int) -> list[CodeType]:
    if isinstance(module, ast.stmt):
        module = ast.Module([module], [])
    try:
        whole = compile(module, "<source>", "exec", flags, dont_inherit=True)
    except (SyntaxError, ValueError):
        return []
    return list(nested_codes(whole))


def _recompiled(tree: ast.Module, code: CodeType) -> Iterator[CodeType]:
    """The text's code, as a file is compiled, and as a notebook is: a statement at a time."""
    flags = code.co_flags & __future__.annotations.compiler_flag
    flags |= ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    yield from _compiled(tree, flags)
    for statement in tree.body:
        yield from _compiled(statement, flags)


def _encloses(node: ast.expr, code: CodeType) -> bool:
    """Whether all of the code comes from within this expression."""
    start = (node.lineno, node.col_offset)
    end = (node.end_lineno or 0, node.end_col_offset or 0)
    for step in instructions(code):
        at = step.positions
        if not (at and at.lineno and at.end_col_offset) or step.opname == "RETURN_VALUE":
            continue  # it has no place in the source
        if not start <= (at.lineno, at.col_offset or 0) <= end:
            return False
    return True


def _node_of(code: CodeType, tree: ast.Module) -> Definition | None:
    found: Definition | None = None
    for node in ast.walk(tree):  # outer ones first, so the innermost lambda stays
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            first_line = min(part.lineno for part in (node, *node.decorator_list))
            if (node.name, first_line) == (code.co_name, code.co_firstlineno):
                return node
        elif isinstance(node, ast.Lambda):
            begins_there = (code.co_name, code.co_firstlineno) == ("<lambda>", node.lineno)
            if begins_there and _encloses(node.body, code):
                found = node
    return found


def definition_of(code: CodeType) -> Definition | None:
    return _definition_in(code, tuple(_possible_texts(code.co_filename)))


@lru_cache(1024)
def _definition_in(code: CodeType, texts: tuple[str, ...]) -> Definition | None:
    running = bytecode_text(code)
    for text in texts:
        tree = _parsed(text)
        for twin in _recompiled(tree, code):
            if twin.co_name == code.co_name and bytecode_text(twin) == running:
                return _node_of(twin, tree)
    return None


def statements_of(node: Definition) -> list[ast.AST]:
    if isinstance(node, ast.Lambda):
        return [node.body]
    if ast.get_docstring(node) is None:
        return list(node.body)
    return list(node.body[1:])


class _WithoutFStrings(ast.NodeTransformer):
    """Each Python quotes them in its own way, so they are written as calls."""

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        pieces = [self.visit(piece) for piece in node.values if getattr(piece, "value", 0) != ""]
        return ast.Call(ast.Name("<f-string>"), pieces, [])

    def visit_FormattedValue(self, node: ast.FormattedValue) -> ast.AST:
        arguments = [self.visit(node.value), ast.Constant(node.conversion)]
        if node.format_spec:
            arguments.append(self.visit(node.format_spec))
        return ast.Call(ast.Name("<field>"), arguments, [])


class _WithoutAnnotations(ast.NodeTransformer):
    """Drops those of local variables, which Python never evaluates."""

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        if node.value is None:
            return None
        return ast.copy_location(ast.Assign([node.target], node.value), node)

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        return node  # here they may declare fields


@lru_cache(1024)
def _text_of(node: Definition) -> str:
    """The names of a function's arguments, and its statements in a standard layout."""
    arguments = node.args
    names = [argument.arg for argument in (*arguments.posonlyargs, *arguments.args)]
    if arguments.vararg:
        names.append(f"*{arguments.vararg.arg}")
    names += [f"{argument.arg}=" for argument in arguments.kwonlyargs]
    if arguments.kwarg:
        names.append(f"**{arguments.kwarg.arg}")
    body = []
    for statement in statements_of(node):
        bare = _WithoutAnnotations().visit(copy.deepcopy(statement))
        if bare is not None:
            body.append(_WithoutFStrings().visit(bare))
    return repr([tuple(names), *map(ast.unparse, body)])


def source_text(code: CodeType) -> str | None:
    node = definition_of(code)
    if node is None:
        return None
    return _text_of(node)
