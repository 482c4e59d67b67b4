"""GraphML, with its nested graphs.

networkx's reader merges parallel edges, skips nested graphs and some defaults, and refuses mixed
directions and types of key that it does not know.
"""

from hlp_spark.reading.graph_formats.builder import GraphBuilder
from hlp_spark.reading.graph_formats.xml_stream import Element, read_elements
from hlp_spark.reading.text.decoding import Text


def parse(text: Text, graph: GraphBuilder) -> None:
    names: dict[str, str | None] = {}  # of each key; None for yEd's drawings
    defaults: dict[str, str] = {}
    graphs = 0

    def visit(item: Element, parent: Element) -> None:
        nonlocal graphs
        given = item.attributes
        if item.tag == "data" and parent.tag == "edge" and item.text:
            if name := names.get(key := given.get("key", ""), key):  # it need not be declared
                parent.values[name] = item.text
        elif item.tag == "edge" and parent.tag == "graph":
            is_directed = item.inherited("edgedefault", "undirected") == "directed"
            is_directed = given.get("directed", str(is_directed)).lower() in ("true", "1")
            ends = item.needed("source"), item.needed("target")
            graph.add_edge(*ends, is_directed, defaults | item.values)
        elif item.tag == "node" and parent.tag == "graph":
            graph.add_node(item.needed("id"))
        elif item.tag == "default" and item.text:
            parent.values["default"] = item.text
        elif item.tag == "key":
            name = given.get("attr.name") or given.get("id", "")
            names[given.get("id", "")] = None if "yfiles.type" in given else name
            if given.get("for", "all") in ("edge", "all") and "default" in item.values:
                defaults[name] = item.values["default"]
        elif item.tag == "hyperedge":
            raise ValueError("it has hyperedges, which are not supported")
        graphs += item.tag == "graph" and item.depth == 2

    read_elements(text, visit)
    if graphs != 1:
        raise ValueError(f"it holds {graphs} graphs, not one")
