"""A function's own text, which any version of Python can compile."""

import __future__

import ast
import linecache
import re
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)


def function_text(function: FunctionType) -> dict[str, Any] | None:
    """With its place, for messages. None if its source cannot be found."""
    code = function.__code__
    linecache.checkcache(code.co_filename)
    source = "".join(linecache.getlines(code.co_filename, function.__globals__))
    found = [node for node in _functions(source) if _is_source_of(code, node)]
    if not found:
        return None
    node = found[-1]  # Of lambdas within each other, the innermost.
    if isinstance(node, ast.Lambda):
        text = f"({ast.get_source_segment(source, node)})"
    else:
        text = "\n".join(source.split("\n")[node.lineno - 1 : node.end_lineno])
    return {"code": text, "file": Path(code.co_filename).name, "line": node.lineno}


@cache
def compiled_text(code: str, file: str, line: int) -> CodeType:
    """Its default values and annotations are not run. Its outer variables become globals."""
    tree = ast.increment_lineno(_tree(code), line - 1)
    outer = compile(tree, file, "exec", __future__.annotations.compiler_flag)
    return [constant for constant in outer.co_consts if isinstance(constant, CodeType)][-1]


@cache
def bare_code(source: str) -> str:
    """A module or a function, without its comments, docstrings and layout."""
    tree = _tree(source)
    for node in ast.walk(tree):
        if isinstance(node, _DOCUMENTED) and ast.get_docstring(node) is not None:
            del node.body[0]
    return ast.unparse(tree)


def _tree(source: str) -> ast.Module:
    if not re.match(r"[ \t]+def\b", source):
        return ast.parse(source)
    # An indented function. Taking the indent off would change text of several lines.
    block: Any = ast.increment_lineno(ast.parse(f"if 1:\n{source}"), -1).body[0]
    return ast.Module(block.body, [])


@cache
def _functions(source: str) -> list[ast.FunctionDef | ast.Lambda]:
    return [n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.FunctionDef | ast.Lambda)]


def _is_source_of(code: CodeType, node: ast.FunctionDef | ast.Lambda) -> bool:
    if isinstance(node, ast.FunctionDef):
        first = node.decorator_list[0] if node.decorator_list else node
        return (node.name, first.lineno) == (code.co_name, code.co_firstlineno)
    body: Any = node.body
    start, end = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
    spans = (((a, c), (b, d)) for a, b, c, d in code.co_positions() if d)
    return code.co_name == "<lambda>" and any(start <= a and b <= end for a, b in spans)
