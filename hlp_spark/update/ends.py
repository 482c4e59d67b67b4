"""The two ends of edges, in the frames of an update's bookkeeping."""

import narwhals as nw

from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning.ids import ENDS


def ends(edges: Frame) -> Frame:
    """Return the distinct values of src and dst, as the column name."""
    return nw.concat([edges.select(name=nw.col(end)) for end in ENDS]).unique()


def in_order(edges: Frame, directed: bool) -> Frame:
    """Put the smaller number in src, unless the edges are directed."""
    if directed:
        return edges
    return edges.with_columns(src=nw.min_horizontal(*ENDS), dst=nw.max_horizontal(*ENDS))
