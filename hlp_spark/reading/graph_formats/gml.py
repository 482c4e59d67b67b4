"""GML: nested lists of keys and values.

networkx's parser reads 5e-05 as 5, and refuses repeated edges and much that Gephi writes.
"""

import html
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from html.entities import html5
from typing import TypeAlias

from hlp_spark.errors import shown
from hlp_spark.reading.graph_formats.builder import GraphBuilder
from hlp_spark.reading.text.decoding import Text
from hlp_spark.reading.text.whole_numbers import whole_number

_Items: TypeAlias = "list[tuple[str, str | _Items]]"

_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[^\s\[\]"]+|\S')
_BY_GEPHI = re.compile(r'(?m)^ *Creator "Gephi"$')
_LINE = re.compile(r"(\S+)(?: (.+))?")
_ENTITY = re.compile(r"&(#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z0-9]+);")
_FALSE = ("0", '"0"')
_INTEGER = re.compile(r"[+-]?[0-9]{1,100}")


def parse(text: Text, graph: GraphBuilder) -> None:
    # Labels are often Latin-1. Bytes that are not UTF-8 are an error only in a value that is used.
    with text.opened(text.first, errors="surrogateescape") as stream:
        source = stream.read()
    if _BY_GEPHI.search(source, 0, 200):
        with suppress(ValueError):  # another program may have laid it out anew
            return _build(_items(source, _gephi_tokens(source)), graph)
        graph.clear()
    tokens = ((match[0], match.start()) for match in _TOKEN.finditer(source))
    return _build(_items(source, tokens), graph)


def _gephi_tokens(source: str) -> Iterator[tuple[str, int]]:
    """Gephi writes a key a line. It quotes no id, and escapes no quote."""
    for line in _LINE.finditer(source):
        key, value = line.groups()
        yield key, line.start()
        if value is not None:
            is_bare_id = key in ("id", "source", "target") and not value.startswith('"')
            yield f'"{value}"' if is_bare_id else value, line.start()


def _build(items: Iterable[tuple[str, "str | _Items"]], graph: GraphBuilder) -> None:
    graph.is_directed = False
    for key, item in items:
        if key == "directed":
            graph.is_directed = item not in _FALSE
        elif key in ("node", "edge") and isinstance(item, str):
            raise ValueError(f"the key {key} is not followed by a list in brackets")
        elif key == "node" and isinstance(item, list):
            graph.add_node(_id(_values(item), "a node", "id"))
        elif key == "edge" and isinstance(item, list):
            values = _values(item)
            src, dst = (_id(values, "an edge", end) for end in ("source", "target"))
            values.pop("key", None)  # networkx numbers repeated edges by it
            is_directed = values["directed"] not in _FALSE if "directed" in values else None
            graph.add_edge(
                src, dst, is_directed, {name: _unquoted(values[name]) for name in values}
            )
    graph.check_nodes()


def _items(source: str, tokens: Iterable[tuple[str, int]]) -> Iterator[tuple[str, "str | _Items"]]:
    """Yield each key of the only graph with its value. `tokens` come with their places."""
    stack: list[tuple[str, _Items]] = [("", [])]
    key, graphs = None, 0
    for token, place in tokens:
        if token[0] == "#":
            continue
        if key is None and token == "]" and len(stack) > 1:
            closed = stack.pop()
            stack[-1][1].append(closed if len(stack) > 1 else (closed[0], []))
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token in ("]", '"'):
            line = source.count("\n", 0, place) + 1
            raise ValueError(f"{shown(token, 40)} in line {line:,} is out of place")
        elif token == "[":
            graphs += len(stack) == 1 and key.lower() == "graph"
            stack.append((key, []))
            key = None
        else:
            stack[-1][1].append((key, token))
            key = None
        if len(stack) == 2 and stack[1][1]:
            name, value = stack[1][1].pop()
            if stack[1][0].lower() == "graph":
                yield name.lower(), value
    if key is not None or len(stack) > 1:
        raise ValueError("it ends early")
    if graphs != 1:
        raise ValueError(f"it holds {graphs} graphs, not one")


def _values(items: _Items) -> dict[str, str]:
    """A list, or a key that is repeated, gives a value that is neither a number nor an id."""
    values: dict[str, str] = {}
    for key, value in items:
        name = key.lower() if key.lower() in ("id", "source", "target", "directed") else key
        values[name] = "[...]" if isinstance(value, list) or name in values else value
    return values


def _id(values: dict[str, str], owner: str, key: str) -> str:
    token = values.pop(key, "[...]")
    if token == "[...]":
        raise ValueError(f"{owner} has no {key}, or several")
    number = int(token) if _INTEGER.fullmatch(token) else whole_number(token)
    return _unquoted(token) if number is None else str(number)


def _unquoted(token: str) -> str:
    return _ENTITY.sub(_character, token[1:-1]) if token[0] == '"' else token


def _character(entity: re.Match[str]) -> str:
    is_known = entity[1][0] == "#" or f"{entity[1]};" in html5
    return html.unescape(entity[0]) if is_known else entity[0]
