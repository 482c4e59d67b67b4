"""GraphML, from ElementTree's tree.

networkx's reader merges parallel edges, skips nested graphs and some defaults, and refuses mixed
directions and types of key that it does not know.
"""

from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from hlp_spark.errors import InputError
from hlp_spark.reading.graph_formats.parsed import Edge, Parsed
from hlp_spark.reading.text.decoding import ENCODING_FIX, Text


def parse(text: Text) -> Parsed:
    root = _tree(text.whole().lstrip(), text.first)
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise ValueError(f"it holds {len(graphs)} graphs, not one")
    keys = [key for key in root.findall("key") if key.get("yfiles.type") is None]
    names = {key.get("id"): key.get("attr.name") or key.get("id", "") for key in keys}
    defaults = {
        names[key.get("id")]: default.strip()
        for key in keys
        if key.get("for", "all") in ("edge", "all") and (default := key.findtext("default"))
    }
    nodes, edges = [], []
    for item, is_directed in _items(graphs[0]):
        if item.tag == "node":
            nodes.append(_needed(item, "id"))
            continue
        attributes = defaults | {
            names[data.get("key")]: data.text.strip()
            for data in item.findall("data")
            if data.get("key") in names and data.text
        }
        if "directed" in item.attrib:
            is_directed = item.attrib["directed"].lower() in ("true", "1")
        edges.append(
            Edge(_needed(item, "source"), _needed(item, "target"), is_directed, attributes)
        )
    return Parsed(nodes, edges)


def _tree(source: bytes | str, name: object) -> Element:
    """Return the root, with no namespace in any tag."""

    def refuse(*_: object) -> None:
        raise ValueError("it declares XML entities, which are never expanded")

    builder, parser = ElementTree.TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.EntityDeclHandler = refuse
    parser.StartElementHandler = lambda tag, given: builder.start(tag.rpartition(":")[2], given)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(source, True)
    except (expat.ExpatError, LookupError) as error:
        if isinstance(source, bytes) and _is_undecodable(source[parser.ErrorByteIndex :][:8]):
            raise InputError(f"{name} has text that is not UTF-8. {ENCODING_FIX}") from error
        raise ValueError(str(error)) from error
    return builder.close()


def _is_undecodable(start: bytes) -> bool:
    return start.decode(errors="replace").startswith("\ufffd")


def _items(top: Element) -> Iterator[tuple[Element, bool]]:
    """Yield the nodes and edges of all nested graphs, and whether their graph is directed."""
    waiting = [(top, "undirected")]
    while waiting:
        graph, default = waiting.pop()
        default = graph.get("edgedefault", default).lower()
        for item in graph:
            if item.tag == "hyperedge":
                raise ValueError("it has hyperedges, which are not supported")
            if item.tag in ("node", "edge"):
                yield item, default == "directed"
                waiting += [(nested, default) for nested in item.findall("graph")]


def _needed(item: Element, name: str) -> str:
    if name not in item.attrib:
        raise ValueError(f"one <{item.tag}> lacks its {name}")
    return item.attrib[name]
