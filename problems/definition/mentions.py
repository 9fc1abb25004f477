"""Which names a Python function may look up in the dict that it gets, judged by its code."""

import functools
import sys
import types
from collections.abc import Collection, Iterator, Mapping
from typing import Any

_DEPTH, _MOST_ITEMS = 3, 1000


def mentioned(function: Any, names: Collection[str], *, quoted: bool = False) -> set[str]:
    """Those names that stand in a function, or in the functions and the lists that it uses.

    A name counts as text in quotes and, unless `quoted`, as a parameter or an attribute. This errs
    towards finding a name, and misses one that is put together while the function runs.

    >>> mentioned(lambda design: 2 * design["air"], ["air", "price"])
    {'air'}
    """
    found: set[str] = set()
    level, seen = [function], {}
    for _ in range(_DEPTH + 1):
        following = []
        for item in level:
            if id(item) not in seen:
                seen[id(item)] = item
                for part in _parts(item, quoted):
                    found.update(_texts(part))
                    following += [part] if callable(part) and _is_near(part, function) else []
        level = following
    return found.intersection(names)


def _is_near(part: Any, function: Any) -> bool:
    """Whether it is the user's code, or of the function's own package, and no other library's."""
    while isinstance(function, functools.partial):
        function = function.func
    own, theirs = (str(getattr(x, "__module__", "")).partition(".")[0] for x in (function, part))
    file = getattr(sys.modules.get(theirs), "__file__", None) or ""
    is_library = theirs in sys.stdlib_module_names or "-packages" in file
    return theirs == own or not is_library or isinstance(part, functools.partial)


def _parts(function: Any, quoted: bool) -> Iterator[Any]:
    """The constants and the objects that a callable refers to."""
    if isinstance(function, functools.partial):
        yield from (function.func, *function.args, *function.keywords.values())
    elif isinstance(function, types.MethodType):
        yield from (function.__func__, *_members(function.__self__))
    elif isinstance(function, types.FunctionType):
        yield from (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values())
        for cell in function.__closure__ or ():
            yield from [cell.cell_contents] if cell != types.CellType() else []
        for code in _codes(function.__code__):
            yield from code.co_consts
            yield from (function.__globals__.get(name) for name in code.co_names)
            if not quoted:
                yield from code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
                yield from code.co_names
    elif function is not None:
        yield from _members(function)


def _members(item: Any) -> Iterator[Any]:
    kinds = (item if isinstance(item, type) else type(item)).__mro__
    yield from (x for kind in kinds for x in vars(kind).values() if type(x) is types.FunctionType)
    yield from getattr(item, "__dict__", {}).values() if not isinstance(item, type) else ()


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for inner in code.co_consts:
        yield from _codes(inner) if isinstance(inner, types.CodeType) else ()


def _texts(part: Any) -> list[str]:
    if isinstance(part, list | tuple | set | frozenset | Mapping) and len(part) <= _MOST_ITEMS:
        return [item for item in part if isinstance(item, str)]
    return [part] if isinstance(part, str) else []
