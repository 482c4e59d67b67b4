"""What each parser returns. For a file that is not valid, it raises ValueError."""

from dataclasses import dataclass
from typing import NamedTuple


class Edge(NamedTuple):
    """An edge as a graph file spells it."""

    src: str
    dst: str
    is_directed: bool
    attributes: dict[str, str]


@dataclass(frozen=True)
class Parsed:
    """The whole content of a graph file.

    `nodes` are the declared ids, or their count where they are numbered from 1.
    """

    nodes: list[str] | int
    edges: list[Edge]
