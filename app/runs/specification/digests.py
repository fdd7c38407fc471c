"""Hashes of values by their content, which are the same in every process."""

import hashlib
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from transitopt.runs.specification.contents import Contents, contents_of, text_of

Outline = dict[str, str]
"""A hash for each named place in a value, by a path of names like "cost > table"."""

WITHIN = " > "
INCOMPARABLE = "cannot compare: "
"""Stands in an outline in place of a hash, before the name of a type."""
MOST_PLACES = 300
"""About the longest outline of a value. Whatever lies deeper has one hash for each branch."""
MOST_ROUNDS = 12
"""For values that refer to each other in a cycle: how many references away a value's place is
told from another's. The values themselves count at any distance."""
_DIGITS = 16


def digest(value: Any) -> str:
    """Return a hash of all that a value holds. A function counts by its code and what it reads."""
    return Digests().of(value)


@dataclass(eq=False, slots=True)
class _Node:
    value: Any
    """Holding it keeps its id from being used again."""
    label: str = ""
    parts: list["_Node"] = field(default_factory=list)
    is_ordered: bool = True
    hash: str = ""
    """Empty for a value from which a cycle can be reached."""
    incomparable: str = ""


class Digests:
    """Hashes values, and reads each only once. So it must not outlast a change to one of them."""

    def __init__(self) -> None:
        self._nodes: dict[int, _Node] = {}
        self._outlines: dict[int, tuple[Any, Outline]] = {}

    def of(self, value: Any) -> str:
        """Return a value's hash or, if it holds what cannot be compared, `INCOMPARABLE` and why."""
        root = self._explored(value)
        nodes = [root] if root.hash else _cyclic_beneath(root)
        causes = [part.incomparable for node in nodes for part in (node, *node.parts)]
        if any(causes):
            return INCOMPARABLE + max(causes)
        return (root.hash or _hash_of_cycles(nodes))[:_DIGITS]

    def outline(self, name: str, value: Any) -> Outline:
        """Return a hash for each named place in a value, whose own path is `name`.

        A place's hash leaves out the places within it, so that a change shows where it is.
        """
        if id(value) not in self._outlines:
            self._outlines[id(value)] = value, self._outlined(value)
        return {name + path: hashed for path, hashed in self._outlines[id(value)][1].items()}

    def _outlined(self, value: Any) -> Outline:
        outline: Outline = {}
        first_met: dict[int, tuple[Any, str]] = {}
        waiting = deque([("", value)])
        while waiting:
            path, held = waiting.popleft()
            if id(held) in first_met:
                outline[path] = _hashed(["as at", first_met[id(held)][1]])[:_DIGITS]
                continue
            contents = contents_of(held)
            places = len(outline) + len(waiting) + len(contents.named)
            if not contents.named or places > MOST_PLACES:
                outline[path] = self._of_read(held, contents)
                continue
            # Python may or may not make one object of two equal tuples.
            if type(held) not in (tuple, list, dict):
                first_met[id(held)] = held, path
            outline[path] = self._of_read(object(), replace(contents, named={}))
            for name in sorted(contents.named):
                waiting.append((path + WITHIN + name, contents.named[name]))
        return outline

    def _of_read(self, value: Any, contents: Contents) -> str:
        """The hash of a value whose contents are at hand, and may have been dear to read."""
        self._explored(value, contents)
        return self.of(value)

    def _explored(self, value: Any, contents: Contents | None = None) -> _Node:
        """Read all that a value holds, depth first. A loop does it, since any depth may occur."""
        if id(value) in self._nodes:
            return self._nodes[id(value)]
        root = self._opened(value, contents or contents_of(value))
        path = [root]
        while path:
            node, unread = path[-1]
            if not unread:
                path.pop()
                _close(node)
                continue
            part = unread.pop()
            if id(part) not in self._nodes:
                path.append(self._opened(part, contents_of(part)))
            node.parts.append(self._nodes[id(part)])
        return root[0]

    def _opened(self, value: Any, contents: Contents) -> tuple[_Node, list[Any]]:
        """A value's node, with the plain values in its label; and the parts still to be read."""
        names = sorted(contents.named)
        parts = [*contents.items, *(contents.named[name] for name in names)]
        plain = [text_of(part) for part in parts]
        label = [contents.kind, *names, *(plain if contents.is_ordered else sorted(plain))]
        node = _Node(value, _hashed(label), is_ordered=contents.is_ordered)
        node.incomparable = "" if contents.is_comparable else contents.kind
        self._nodes[id(value)] = node
        return node, [part for part, text in zip(parts, plain, strict=True) if not text]


def _close(node: _Node) -> None:
    if all(part.hash for part in node.parts):
        node.hash = _combined(node, {})
        node.incomparable = max(part.incomparable for part in (node, *node.parts))


def _cyclic_beneath(root: _Node) -> list[_Node]:
    """A node, and those that it reaches and that have no hash either."""
    nodes = [root]
    met = {root}
    for node in nodes:
        for part in node.parts:
            if not part.hash and part not in met:
                met.add(part)
                nodes.append(part)
    return nodes


def _hash_of_cycles(nodes: list[_Node]) -> str:
    """Hash the first node by colour refinement, in which the order of reading has no part.

    In each round a node's colour takes in those of its parts, until no more are told apart.
    """
    colours = {node: node.label for node in nodes}
    for _ in range(MOST_ROUNDS):
        distinct = len(set(colours.values()))
        colours = {node: _combined(node, colours) for node in nodes}
        if len(set(colours.values())) == distinct:
            break
    return _hashed([colours[nodes[0]], *sorted(set(colours.values()))])


def _combined(node: _Node, colours: Mapping[_Node, str]) -> str:
    hashes = [part.hash or colours[part] for part in node.parts]
    return _hashed([node.label, *(hashes if node.is_ordered else sorted(hashes))])


def _hashed(texts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(texts).encode(errors="backslashreplace")).hexdigest()
