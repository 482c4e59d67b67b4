"""Node-link JSON, as networkx and d3 have it: one object with a list of nodes and one of links.

A link names its ends by their ids or, in d3's older files, by their positions among the nodes. The
lists are decoded an item at a time, which takes far less memory than the whole object would.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from hlp_spark.errors import shown
from hlp_spark.reading.graph_formats.builder import GraphBuilder
from hlp_spark.reading.text.decoding import Text

_LISTS = ("nodes", "links", "edges")
_SPACE = re.compile(r"\s*")
_decode = json.JSONDecoder().raw_decode


def has_key(head: str, keys: str) -> bool:
    """Whether text starts one JSON object, not JSON Lines, with objects under one of these keys."""
    is_one_object = head.startswith("{") and not re.match(r".*\}\s*\n\s*\{", head)
    return is_one_object and re.search(rf'"({keys})"\s*:\s*(\[\s*[\[{{\]]|\{{)', head) is not None


def parse(text: Text, graph: GraphBuilder) -> None:
    with text.opened(text.first) as stream:
        source = stream.read()
    nodes, has_ids, has_list, has_text_ends = 0, True, False, False
    for key, item in _items(source):
        if key == "directed":
            graph.is_directed = bool(item)
        elif key in _LISTS and item is None:
            has_list |= key != "nodes"
        elif key in _LISTS and not isinstance(item, dict):
            raise ValueError(f"{shown(item, 40)} among its {key} is no object")
        elif key == "nodes":
            has_ids &= "id" in item
            id = item.get("id", item.get("name", nodes))
            graph.add_node(_id(id))
            nodes, graph.is_text = nodes + 1, graph.is_text or isinstance(id, str)
        elif key in _LISTS:
            ends = [item.pop(end, None) for end in ("source", "target")]
            ends = [
                end.get("id", end.get("index")) if isinstance(end, dict) else end for end in ends
            ]
            has_text_ends |= any(isinstance(end, str) for end in ends)
            item.pop("key", None)  # networkx numbers repeated edges by it
            attributes = {name: str(value) for name, value in item.items() if value is not None}
            graph.add_edge(_id(ends[0]), _id(ends[1]), None, attributes)
    if not has_list:
        raise ValueError("it has no list named links or edges")
    if not has_ids and not has_text_ends:  # names need not be unique
        graph.replace_nodes(pa.array(map(str, range(nodes)), pa.string()))
        graph.is_text = False
    elif nodes and not has_text_ends and (stray := graph.stray_end()) is not None:
        try:
            graph.look_up_ends()
        except (IndexError, pa.ArrowException) as error:
            raise ValueError(f"an edge ends at {shown(stray)}, which is no node's id") from error
    graph.is_text |= has_text_ends
    if nodes:
        graph.check_nodes()


def _id(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"it has {shown(value, 40)} where an id belongs")
    return str(value)


def _items(source: str) -> Iterator[tuple[str, Any]]:
    """Yield each key of the object with its value. One of `_LISTS` comes with None, and then with
    each of its items."""
    place = 0

    def takes(mark: str) -> bool:
        nonlocal place
        place = _SPACE.match(source, place).end()  # type: ignore[union-attr]
        place += (is_there := source.startswith(mark, place)) * len(mark)
        return is_there

    def need(mark: str) -> None:
        if not takes(mark):
            raise ValueError(f"{mark} is missing at character {place + 1:,}")

    def value() -> Any:
        nonlocal place
        takes("")
        try:
            found, place = _decode(source, place)
        except RecursionError as error:
            raise ValueError("it is nested too deeply") from error
        return found

    def members(closing: str) -> Iterator[None]:
        if not takes(closing):
            yield
            while takes(","):
                yield
            need(closing)

    need("{")
    for _ in members("}"):
        key = value()
        need(":")
        if key in _LISTS and takes("["):
            yield key, None
            yield from ((key, "null" if (one := value()) is None else one) for _ in members("]"))
        elif (found := value()) is not None:
            yield key, found
    if source[place:].strip():
        raise ValueError("more follows its object")
