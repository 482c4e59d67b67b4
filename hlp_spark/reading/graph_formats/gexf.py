"""GEXF, Gephi's own format. An edge without a weight weighs 1, and times are ignored."""

from hlp_spark.reading.graph_formats.builder import GraphBuilder
from hlp_spark.reading.graph_formats.xml_stream import Element, read_elements
from hlp_spark.reading.text.decoding import Text


def parse(text: Text, graph: GraphBuilder) -> None:
    titles: dict[str, str] = {}
    defaults: dict[str, str] = {}
    graphs, graph.default_weight = 0, "1"
    graph.add_attribute("weight")

    def visit(item: Element, parent: Element) -> None:
        nonlocal graphs
        given = item.attributes
        if item.tag == "attvalue" and parent.parent is not None and parent.parent.tag == "edge":
            key, values = given.get("for") or given.get("id", ""), parent.parent.values
            name = titles.get(key, key)
            # An attribute that changes over time has no one value.
            values[name] = "[...]" if name in values else item.needed("value")
        elif item.tag == "edge":
            kind = given.get("type") or item.inherited("defaultedgetype", "undirected")
            weight = {"weight": given["weight"]} if "weight" in given else {}
            ends = item.needed("source"), item.needed("target")
            graph.add_edge(*ends, kind.lower() == "directed", defaults | item.values | weight)
        elif item.tag == "node":
            graph.add_node(item.needed("id"))
        elif item.tag == "default" and item.text:
            parent.values["default"] = item.text
        elif item.tag == "attribute" and parent.attributes.get("class") == "edge":
            titles[item.needed("id")] = title = given.get("title") or given["id"]
            if "default" in item.values:
                defaults[title] = item.values["default"]
        graphs += item.tag == "graph"

    read_elements(text, visit)
    if graphs != 1:
        raise ValueError(f"it holds {graphs} graphs, not one")
