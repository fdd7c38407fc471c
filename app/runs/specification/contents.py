"""What a value consists of, one level deep.

Most values are taken apart by pickle's reduce protocol. The rest are those that pickle refuses,
those that it stores by name alone, and those whose pickle depends on more than their content.

A user's function or class counts by its code and the values that it reads, and a library's by its
name. A path or a file that is open for reading counts by its content or, above 256 MiB, by its size
and time. Locks, loggers, files that are open for writing and caches do not count. Generators and
connections cannot be compared.
"""

import copyreg
import hashlib
import inspect
import io
import logging
import os
import random
import sys
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from enum import Enum
from functools import cached_property, partial
from pathlib import Path
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import numpy as np
from pydantic import BaseModel

from transitopt.models.city import City
from transitopt.models.passengers.journeys import Journeys, NoJourneys
from transitopt.models.routes import RouteSet
from transitopt.problems.problem import Problem
from transitopt.runs.result import Result
from transitopt.runs.specification import code

PLAIN = frozenset([type(None), bool, int, float, complex, str, bytes])
"""The types whose `repr` is all that there is to them."""
MOST_NAMED_ITEMS = 32
"""The longest list or dictionary whose items are told apart, each at a line in a result's file."""
LARGEST_FILE_BYTES = 2**28
"""A larger file counts by its size and its time of writing, which are quicker to read."""

_WITHOUT_DATA = (
    type(threading.Lock()),
    type(threading.RLock()),
    logging.Logger,
    logging.Handler,
)
_UNCHANGING = (City, BaseModel, RouteSet, FunctionType, str, int, float)
_SETTINGS_OF_A_PROBLEM = frozenset(["city", "own_parts", "parameters", "objectives", "maximised"])
_BOOKKEEPING_OF_A_PROBLEM = frozenset(
    [
        *("metrics", "default_solvers", "uses_zones", "formulation_note"),
        *("_of_city", "_objectives_given", "_is_made"),
    ]
)


@dataclass(frozen=True)
class Contents:
    """The values that a value holds.

    Attributes
    ----------
    kind
        Text that says what the value is, with whatever of it needs no further look.
    items
        The values without a name.
    named
        The values with a name, such as attributes. One in round brackets is not the user's word.
    is_ordered
        Whether the order of the `items` matters.
    is_comparable
        False if the value does not show what it holds, as a generator does not.
    """

    kind: str
    items: Sequence[Any] = ()
    named: Mapping[str, Any] = field(default_factory=dict)
    is_ordered: bool = True
    is_comparable: bool = True


def contents_of(value: Any) -> Contents:
    """Return what a value holds, leaving out caches and whatever differs between processes."""
    kind = type(value)
    if kind in PLAIN:
        return Contents(text_of(value))
    try:
        if kind in (list, tuple):
            return _of_sequence(value)
        if kind is dict:
            return _of_dictionary(value)
        for kinds, read in _READERS:
            if issubclass(kind, kinds):
                return read(value)
        return _of_object(value)
    except Exception:  # An object may refuse in any way to be taken apart.
        name = f"{kind.__module__}.{kind.__name__}".removeprefix("builtins.")
        return Contents(name, is_comparable=False)


def text_of(value: Any, depth: int = 3) -> str:
    """Return a plain value, or a few in tuples and dictionaries, as text; or else "".

    A graph or a table of pairs holds very many of these, and text is the quickest way to read them.
    """
    kind = type(value)
    if kind in PLAIN:
        return hex(value) if kind is int else repr(value)  # Python prints no very long decimals.
    if not (depth and kind in (tuple, dict) and len(value) <= MOST_NAMED_ITEMS):
        return ""
    texts = []
    for part in value.items() if kind is dict else value:
        if not (text := text_of(part, depth - (kind is tuple))):
            return ""
        texts.append(text)
    return f"{{{','.join(sorted(texts))}}}" if kind is dict else f"({','.join(texts)})"


def own_attributes(problem: Problem[Any, Any]) -> dict[str, Any]:
    """Return the attributes that a user has given to a problem."""
    ours = _SETTINGS_OF_A_PROBLEM | _BOOKKEEPING_OF_A_PROBLEM
    return {name: value for name, value in problem._attributes().items() if name not in ours}


def attributes_of_model(model: BaseModel) -> dict[str, Any]:
    """Return the fields of some settings and, if their class is a user's, all else they hold."""
    if code.is_ours(type(model).__module__):
        return {name: getattr(model, name) for name in type(model).model_fields}
    held = {**vars(model), **(model.__pydantic_extra__ or {}), **(model.__pydantic_private__ or {})}
    return _without_caches(type(model), held)


# Collections.


def _of_sequence(values: Sequence[Any]) -> Contents:
    kind = type(values).__name__
    if PLAIN.issuperset(map(type, values)):
        return Contents(repr(values))
    if len(values) > MOST_NAMED_ITEMS:
        return Contents(kind, values)
    named = {f"[{position}]": value for position, value in enumerate(values)}
    return Contents(f"{kind} of {len(values)}", named=named)


def _of_dictionary(values: dict[Any, Any]) -> Contents:
    """The order of the keys is left out, since it may come from a set."""
    if 0 < len(values) <= MOST_NAMED_ITEMS:
        if all(type(key) is str and key.isidentifier() for key in values):
            return Contents("record", named=values)
        if PLAIN.issuperset(map(type, values)) and not PLAIN.issuperset(map(type, values.values())):
            named = {f"[{key!r}]": value for key, value in values.items()}
            return Contents(f"dict of {sorted(named)}", named=named)
    return Contents("dict", list(values.items()), is_ordered=False)


def _of_set(values: Any) -> Contents:
    state = getattr(values, "__dict__", None)
    return Contents(type(values).__name__, [*values, *([state] if state else [])], is_ordered=False)


def _of_array(value: Any) -> Contents:
    array = np.asarray(value)
    kind = f"array {array.dtype} {array.shape}"
    named = {"mask": np.ma.getmaskarray(value)} if np.ma.isMaskedArray(value) else {}
    if array.dtype.names:
        return Contents(kind, [array[name] for name in array.dtype.names], named)
    if array.dtype.hasobject:
        return Contents(kind, [array.ravel().tolist()], named)
    data = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
    return Contents(f"{kind} {hashlib.sha256(data).hexdigest()}", (), named)


def _of_pandas(value: Any) -> Contents | None:
    """A table's pickle shows how its columns lie in memory, which depends on its history."""
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        columns = [column.array for _, column in value.items()]
        return Contents("DataFrame", [value.index, value.columns, value.attrs, columns])
    if isinstance(value, pd.Series):
        return Contents("Series", [value.index, value.name, value.attrs, value.array])
    if isinstance(value, pd.MultiIndex):
        return Contents("MultiIndex", [value.get_level_values(k) for k in range(value.nlevels)])
    if isinstance(value, pd.Index):
        return Contents("Index", [value.name, value.array])
    if isinstance(value, pd.Categorical):
        return Contents("Categorical", [value.categories, value.codes, value.ordered])
    if isinstance(value, pd.api.extensions.ExtensionArray):
        is_numpys = isinstance(value, pd.arrays.NumpyExtensionArray)
        return Contents(f"column {value.dtype}", [np.asarray(value, None if is_numpys else object)])
    return None


def _of_sparse(value: Any) -> Contents | None:
    """SciPy sorts and sums the entries of a sparse array in place, when it first needs to."""
    from scipy.sparse import issparse

    if not issparse(value):
        return None
    entries = value.tocoo(copy=True)
    entries.sum_duplicates()
    positions = np.array(entries.nonzero(), np.int64)
    values = entries.data[entries.data != 0]
    return Contents(f"{type(value).__name__} {value.shape}", [positions, values])


def _of_generator(generator: np.random.Generator) -> Contents:
    """The seed stands apart, so that it still counts if a run draws from the generator."""
    bits = generator.bit_generator
    seed = [getattr(bits.seed_seq, name, None) for name in ("entropy", "spawn_key")]
    return Contents("Generator", named={"seed": seed, "state": repr(bits.state)})


# Files.


def _of_path(path: Path) -> Contents:
    """A file counts by its name and its content, so that its folder may be moved."""
    if not path.is_file():
        return Contents(f"path {path}")
    status = path.stat()
    if status.st_size > LARGEST_FILE_BYTES:
        return Contents(f"file {path.name} {status.st_size} {status.st_mtime_ns}")
    with path.open("rb") as file:
        return Contents(f"file {path.name} {hashlib.file_digest(file, 'sha256').hexdigest()}")


def _of_stream(stream: Any) -> Contents:
    if isinstance(stream, io.StringIO | io.BytesIO):
        return Contents("buffer", [stream.getvalue()])
    is_output = str(getattr(stream, "mode", "")).rstrip("bt") in ("w", "a", "x")
    if is_output or any(stream is output for output in (sys.stdout, sys.stderr)):
        return Contents("output")
    name = getattr(stream, "name", None)
    if isinstance(name, str | os.PathLike) and Path(name).is_file():
        return _of_path(Path(name))
    return Contents("stream", is_comparable=False)


# Code.


def _of_function(function: FunctionType) -> Contents:
    module = code.module_of(function)
    if not code.is_installed(module):
        attributes = _without_caches(FunctionType, vars(function))
        named = {f".{name}": value for name, value in attributes.items()}
        return Contents("function", [function.__code__], named | code.values_read(function))
    name = f"{module}.{function.__code__.co_qualname}"
    is_a_librarys = code.is_installed(str(function.__module__))
    if is_a_librarys and "<locals>" not in function.__qualname__:
        return Contents(f"{name} as {function.__qualname__}")
    # A library has made it for the user, as a decorator does.
    return Contents(name, named=code.enclosed(function))


def _of_method(method: Any) -> Contents:
    if isinstance(method, MethodType):
        return Contents("method", named={"(function)": method.__func__, "(self)": method.__self__})
    return Contents(f"method {method.__qualname__}", named={"(self)": method.__self__})


def _of_accessor(accessor: Any) -> Contents:
    """A property, or a method of a class that is not one of its instances."""
    functions = {
        name: getattr(accessor, name, None) for name in ("__func__", "func", "fget", "fset")
    }
    named = {f"({name})": function for name, function in functions.items() if function}
    return Contents(type(accessor).__name__, named=named)


def _of_partial(bound: partial[Any]) -> Contents:
    named = {f"[{position}]": value for position, value in enumerate(bound.args)}
    return Contents("partial", named={**named, **bound.keywords, "(function)": bound.func})


def _of_class(kind: type) -> Contents:
    if code.is_installed(kind.__module__):
        return Contents(f"class {kind.__module__}.{kind.__qualname__}")
    named = {name: member for name, member in vars(kind).items() if _is_written(name, member)}
    if issubclass(kind, Enum):
        named.update({name: member.value for name, member in kind.__members__.items()})
    if issubclass(kind, BaseModel):
        for name, declared in kind.model_fields.items():
            named[name] = declared.default_factory or declared.default
    for base in kind.__bases__:
        named[f"({base.__name__})"] = base
    return Contents(f"class {kind.__name__}", named=named)


def _is_written(name: str, member: Any) -> bool:
    """Whether a member of a class is its author's, and not what Python keeps there."""
    if name.startswith("_") and name.endswith("_"):
        is_code = isinstance(member, FunctionType | classmethod | staticmethod | property)
        return is_code and not name.startswith("__annotate")
    is_slot = inspect.ismemberdescriptor(member) or inspect.isgetsetdescriptor(member)
    return not is_slot and name != "_abc_impl"


def _of_module(module: ModuleType) -> Contents:
    if code.is_installed(module.__name__):
        return Contents(f"module {module.__name__}")
    return Contents("module", named=_without_caches(ModuleType, vars(module)))


# Objects.


def _of_city(city: City) -> Contents:
    """Where the city was loaded from is left out."""
    columns = [sorted(part.attributes) for part in (city.links, city.zones) if part]
    further = [city.name, city.stop_names, city.lonlat, city.defaults, city.timetable]
    return Contents(f"city {city.fingerprint}", [columns, *further])


def _of_problem(problem: Problem[Any, Any]) -> Contents:
    settings = {name: getattr(problem, name) for name in _SETTINGS_OF_A_PROBLEM}
    return _instance(problem, settings | own_attributes(problem))


def _of_object(value: Any) -> Contents:
    kind = type(value)
    package = kind.__module__.partition(".")[0]
    if any(value is shared for shared in _SHARED_BY_THE_PROCESS):
        return Contents(f"the process's {kind.__name__}")
    if kind.__module__ == "multiprocessing.synchronize":
        return Contents(kind.__name__)
    if package in _READERS_BY_PACKAGE and (contents := _READERS_BY_PACKAGE[package](value)):
        return contents
    if code.is_ours(package) and not isinstance(value, tuple | Mapping):
        return _instance(value, _what_it_was_given(value))
    if code.is_installed(package):
        # A cache or a compiler around a function, such as `lru_cache` or `numba.njit`.
        if callable(value) and (wrapped := getattr(value, "__wrapped__", None)):
            return Contents(f"wrapped by {package}", named={"(function)": wrapped})
        if isinstance(value, Mapping) and not isinstance(value, dict):
            return Contents(kind.__name__, named={"(items)": dict(value)})
        if package == "numba" and isinstance(value, Sequence):
            return Contents(kind.__name__, [list(value)])
    try:
        return _reduced(value)
    except Exception:
        if isinstance(value, Collection) and package == "builtins":
            return Contents(kind.__name__, [list(value)])
        if all(not code.is_installed(base.__module__) for base in kind.__mro__[:-1]):
            return _instance(value, _attributes_in(kind, object.__getstate__(value)) or {})
        raise


def _reduced(value: Any) -> Contents:
    kind = type(value)
    reducer: Any = copyreg.dispatch_table.get(kind)
    reduced: Any = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return Contents(f"{kind.__name__} {reduced}", named=_class_of(value))
    make, arguments, *optional = reduced
    state, items, pairs = [*optional, None, None, None][:3]
    named = _attributes_in(kind, state)
    unnamed = [part for part in (make, *arguments) if part is not kind]
    if named is None:
        unnamed.append(state)
        named = {}
    if items is not None:
        named["(items)"] = list(items)
    if pairs is not None:
        named["(items)"] = list(pairs) if isinstance(value, OrderedDict) else dict(pairs)
    if code.is_installed(kind.__module__) and not isinstance(value, SimpleNamespace | dict):
        # The names within a library's object would tell a user nothing.
        return Contents(kind.__name__, [kind, *unnamed, named])
    return Contents(kind.__name__, unnamed, named | _class_of(value))


def _what_it_was_given(value: Any) -> dict[str, Any]:
    """An object of transitopt's without its working arrays, whose content is chance."""
    if is_dataclass(value):
        return {f.name: getattr(value, f.name) for f in fields(value) if f.init and f.compare}
    arguments = inspect.signature(type(value).__init__).parameters
    attributes = getattr(value, "__dict__", {})
    given = {"(name)": attributes.get("__name__")}
    for name, held in _without_caches(type(value), attributes).items():
        is_public = not name.startswith("_")
        if name.lstrip("_") in arguments or (is_public and isinstance(held, _UNCHANGING)):
            given[name] = held
        elif is_public and isinstance(held, tuple):
            given[name] = [part for part in held if isinstance(part, _UNCHANGING)]
    return given


def _attributes_in(kind: type, state: Any) -> dict[str, Any] | None:
    """The attributes and slots in a pickled state, or None if it has a form of its own."""
    parts = state if type(state) is tuple and len(state) == 2 else (state,)
    attributes: dict[str, Any] = {}
    for part in parts:
        if part is None:
            continue
        if type(part) is not dict or not all(type(name) is str for name in part):
            return None
        attributes.update(part)
    return _without_caches(kind, attributes)


def _without_caches(kind: type, attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in attributes.items()
        if not (name.startswith("__") and name.endswith("__"))
        and not isinstance(getattr(kind, name, None), cached_property)
    }


def _instance(value: Any, attributes: dict[str, Any]) -> Contents:
    return Contents(type(value).__name__, named=attributes | _class_of(value))


def _class_of(value: Any) -> dict[str, Any]:
    return {f"({type(value).__name__})": type(value)}


_SHARED_BY_THE_PROCESS = (os.environ, vars(random)["_inst"], vars(np.random.mtrand)["_rand"])
_READERS_BY_PACKAGE = {"pandas": _of_pandas, "geopandas": _of_pandas, "scipy": _of_sparse}
_READERS: list[tuple[Any, Callable[[Any], Contents]]] = [
    (type, _of_class),
    (FunctionType, _of_function),
    (CodeType, lambda value: Contents("code", code.instructions(value))),
    ((MethodType, BuiltinFunctionType), _of_method),
    ((classmethod, staticmethod, property, cached_property), _of_accessor),
    (partial, _of_partial),
    (ModuleType, _of_module),
    (Enum, lambda value: _instance(value, {"name": value.name, "value": value.value})),
    ((set, frozenset), _of_set),
    ((np.ndarray, np.generic), _of_array),
    (np.random.Generator, _of_generator),
    (Path, _of_path),
    (io.IOBase, _of_stream),
    (_WITHOUT_DATA, lambda value: Contents("no data")),
    (threading.local, lambda value: _instance(value, dict(vars(value)))),
    (weakref.ref, lambda value: Contents("weak reference", [value()])),
    (City, _of_city),
    (RouteSet, lambda value: Contents("routes", [value.routes, dict(value.variables)])),
    (NoJourneys, lambda value: Contents("no journeys")),
    (Journeys, lambda value: Contents("journeys", [value.minutes])),
    (Result, lambda value: Contents("result", [value.solutions, value.baseline])),
    (Problem, _of_problem),
    (BaseModel, lambda value: _instance(value, attributes_of_model(value))),
]
