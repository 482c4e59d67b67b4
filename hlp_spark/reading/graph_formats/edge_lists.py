"""Lists of edges whose lines differ in their number of fields, and so are no tables.

These are Cytoscape's SIF, what networkx's `write_edgelist` makes of attributes, and igraph's NCOL,
in which a weight is optional.
"""

import re
from collections.abc import Iterator

from hlp_spark.errors import InputError, counted, shown
from hlp_spark.reading.column_names import names_ends
from hlp_spark.reading.graph_formats.builder import GraphBuilder
from hlp_spark.reading.preview import NUMBER
from hlp_spark.reading.text.decoding import Text
from hlp_spark.reading.text.sample import Sample, is_bare_comment, is_comment

_WITH_DICTIONARY = re.compile(r"([^{]+)([ \t,;|])(\{(?:'.*)?\})\s*")
_ITEM = re.compile(r"[{ ]'([^']*)': (?:np\.\w+\()?'?([^,'(){}]*)")  # NumPy 2 prints np.float64(1.5)


def is_sif(sample: Sample) -> bool:
    """Whether a file is named so, and is no table with a header or with weights."""
    if not re.search(r"\.sif(\.(gz|bz2|xz|zst))?$", sample.file.name, re.IGNORECASE):
        return False
    rows = [line.split() for line in sample.candidate_rows()]
    if not any(len(row) > 2 for row in rows):
        return False
    has_header = names_ends(rows[0]) or "interaction" in "".join(rows[0][1:2]).casefold()
    has_weights = all(len(row) == 4 and re.fullmatch(r"[0-9]*\.[0-9]+", row[3]) for row in rows)
    return not has_weights and not (
        has_header and all(row[1:2] != rows[0][1:2] for row in rows[1:])
    )


def parse_sif(text: Text, graph: GraphBuilder) -> None:
    """A line has a node, perhaps with a relation and targets. Any tab makes tabs the delimiter."""
    delimiter = "\t" if any("\t" in line.strip() for line in _lines(text)) else None
    for line in _lines(text):
        src, *rest = [field.strip() for field in line.split(delimiter) if field.strip()]
        if len(rest) == 1:
            raise ValueError(f"the line {shown(line)} has a relation, but no target")
        if not rest:
            graph.add_node(src)
        for dst in rest[1:]:
            graph.add_edge(src, dst, None, {})


def has_dictionaries(sample: Sample) -> bool:
    """Raise InputError if it has them, but spaces both inside and between the names."""
    lines = sample.candidate_rows()
    found = list(map(_WITH_DICTIONARY.fullmatch, lines))
    for line in (line for line in lines if not _ends_and_attributes(line)):
        if all(one and one[2] == " " for one in found):
            raise InputError(
                f"{sample.file} is networkx's list of edges, but in {shown(line)} it is not clear "
                'where the first name ends. Write it with delimiter="\\t".'
            )
        return False
    return bool(lines)


def parse_dictionaries(text: Text, graph: GraphBuilder) -> None:
    """As in networkx, an edge without a weight weighs 1."""
    graph.default_weight = "1"
    for line in _lines(text):
        if (found := _ends_and_attributes(line)) is None:
            raise ValueError(f"the line {shown(line)} is not two ends and their attributes")
        graph.add_edge(found[0], found[1], None, dict(_ITEM.findall(found[2])))


def has_optional_weights(sample: Sample) -> bool:
    """Whether some rows end in a number that others lack, and no size line or cut explains that."""
    lines = [line for line in sample.candidate_rows() if not is_comment(line)]
    rows = [line.split() for line in lines]
    text = "\n".join(lines)
    is_table = re.search(r'[,;|"]|\t\t|^\t', text, re.MULTILINE) or ("\t" in text and " " in text)
    if {*map(len, rows)} != {2, 3} or is_table:
        return False
    thirds, ids = {row[2] for row in rows if row[2:]}, {id for row in rows for id in row[:2]}
    may_list_neighbours = thirds <= ids and len({row[0] for row in rows}) == len(rows)
    are_mixed = any(len(row) == 2 for row in rows[1:-1]) and any(len(row) == 3 for row in rows[1:])
    return are_mixed and not may_list_neighbours and all(map(NUMBER.fullmatch, thirds))


def parse_optional_weights(text: Text, graph: GraphBuilder) -> None:
    short: list[str] = []
    count = 0
    for line in (line for line in _lines(text) if not is_comment(line)):
        if len(fields := line.split()) not in (2, 3):
            raise ValueError(f"the line {shown(line)} is not two ends and perhaps a weight")
        if len(fields) == 2:
            short, count = short or [line], count + 1
        graph.add_edge(fields[0], fields[1], None, {"weight": fields[2]} if fields[2:] else {})
    text.input.warn(
        f"In {text.input}, {counted(count, 'row')} such as {shown(short[0])} lack the third field, "
        "and are read as edges without a weight. If an end is what they lack, remove them."
    )


def _ends_and_attributes(line: str) -> tuple[str, str, str] | None:
    found = _WITH_DICTIONARY.fullmatch(line)
    ends = [] if found is None else found[1].split(found[2])
    return (ends[0], ends[1], found[3]) if found and len(ends) == 2 and all(ends) else None


def _lines(text: Text) -> Iterator[str]:
    return (line for line in text.lines() if line.strip() and not is_bare_comment(line))
