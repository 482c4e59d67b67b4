"""The options of the algorithm: one definition for Python, the TOML file and the flags."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, ClassVar, Literal

import numpy as np

from hlp_spark.errors import InputError, shown, suggest

_LARGEST_INT = 2**31 - 1
UPDATE_OPTIONS = ("engine", "driver_max_edges", "max_iterations", "skip_bad_rows")
"""What an update may set; it takes the rest from the earlier result."""

OBJECTIVES = ("modularity", "cpm")
"""The scores under which a move raises a quality of the whole partition: see `algorithm.gain`."""


def _choice(default: str, choices: tuple[str, ...], help: str) -> Any:
    return field(default=default, metadata={"choices": choices, "help": help})


def _number(
    default: int | None, least: int, help: str, most: int = _LARGEST_INT, unset: str = "no limit"
) -> Any:
    rule = {"type": int, "range": (least, most), "help": help, "unset": unset}
    return field(default=default, metadata=rule)


def _switch(help: str) -> Any:
    return field(default=False, metadata={"type": bool, "help": help})


def _real_or_auto(default: float, most: float, help: str) -> Any:
    rule = {"type": float, "range": (0, most), "word": "auto", "help": help}
    return field(default=default, metadata=rule)


@dataclass(frozen=True)
class Options:
    """Checked options. All but `engine` and `driver_max_edges` bear on the result."""

    score: str = _choice(
        "count",
        ("count", "weight", *OBJECTIVES),
        "One vote per edge, its weight (the default once a weight column is named), or the gain "
        "in modularity or in the Constant Potts Model.",
    )
    seed: int = _number(0, -(2**63), "Seed of the visiting order and tie-breaks.", most=2**64 - 1)
    engine: str = _choice(
        "auto",
        ("auto", "driver", "blocks", "joins"),
        "Where levels run. The result is the same on each.",
    )
    max_levels: int | None = _number(None, 1, "Stop after this many levels.")
    max_iterations: int = _number(20, 1, "End a level after this many iterations.")
    sub_rounds: int = _number(4, 1, "Groups of nodes that move in turn in an iteration.", most=64)
    ties: str = _choice(
        "keep",
        ("keep", "redraw"),
        "Whether a node that holds one of its best labels keeps it or draws again.",
    )
    patience: int = _number(3, 0, "A node unchanged for this many iterations is final; 0: never.")
    driver_max_edges: int | None = _number(
        None,
        0,
        "Under auto, graphs with at most this many edges and nodes run on the driver.",
        most=2**63 - 1,
        unset="as many as fit its memory",
    )

    resolution: float | Literal["auto"] = _real_or_auto(
        1.0,
        1e200,
        "Higher gives smaller communities; under cpm it is their least density. With auto, there "
        "is a level for each scale that the graph has.",
    )
    connected: bool = _switch(
        "Split communities into connected parts. Modularity and cpm always do."
    )
    max_size: int | None = _number(None, 1, "Most input nodes in a community.", most=2**62)
    directed: bool = _switch("Keep the edges' direction: a node's out-neighbours vote on it.")
    bipartite: bool = _switch("The two columns name different nodes, even where ids are alike.")
    skip_bad_rows: bool = _switch("Count and leave out malformed rows, instead of stopping.")
    edge_communities: bool = _switch("Also label the edges, for communities that overlap.")
    min_size: int | None = _number(None, 1, "A smaller community joins a neighbour.", most=2**62)
    count_repeats: bool = _switch("An edge weighs as many as the rows that list it.")
    passes: int = _number(
        1, 1, "More give better communities under modularity, and cpm, where the default is 3."
    )
    leaf_size: int | None = _number(
        None, 1, "Under modularity and cpm, divide larger communities in lower levels.", most=2**62
    )
    max_degree: int | None = _number(
        None, 1, "Set aside each node with more neighbours: it stays on its own.", most=2**62
    )

    absorbs: ClassVar[bool] = False

    @property
    def finds_scales(self) -> bool:
        """Whether each level gets a resolution of its own: see `algorithm.scales`."""
        return self.resolution == "auto"

    @property
    def fixed_resolution(self) -> float:
        """The resolution of one propagation, for which auto has been replaced by a number."""
        assert not isinstance(self.resolution, str)
        return self.resolution

    @property
    def has_objective(self) -> bool:
        """If so, moves wake neighbours, and the levels nest in a refined partition."""
        return self.score in OBJECTIVES

    @property
    def rests_after(self) -> int:
        """The iterations without a move after which a node gets no turn; 0 for never.

        Under an objective one is enough, as a neighbour's move wakes the node again.
        """
        return min(self.patience, 1) if self.has_objective else self.patience

    @property
    def weighs_votes(self) -> bool:
        return self.score != "count"

    @property
    def needs_totals(self) -> bool:
        """Whether a move depends on a label's size or volume, besides the neighbours' votes."""
        return self.has_objective or self.max_size is not None or self.absorbs

    @property
    def splits_labels(self) -> bool:
        """Whether each label's nodes are split into connected parts before contraction."""
        return self.has_objective or self.connected

    @property
    def votes_both_ways(self) -> bool:
        """Whether an edge's source votes at its target too. An objective counts all edges."""
        return self.has_objective or not self.directed

    @property
    def limits_density(self) -> bool:
        """Whether a community can be worse than its nodes on their own.

        Nodes that joined at once would overshoot, so they queue; and a node may leave to be alone.
        """
        is_high = self.finds_scales or self.fixed_resolution > 1
        return (self.score == "cpm" or is_high) and not self.absorbs

    @property
    def for_absorbing(self) -> "Options":
        """Each node whose label is under `min_size` moves once, by weight or by the objective."""
        once = replace(self, sub_rounds=8, max_iterations=1, patience=0, ties="keep")
        once = once if self.has_objective else replace(once, score="weight", directed=False)
        return _Absorbing(**asdict(once))

    @property
    def for_frontier(self) -> "Options":
        """A node that an update wakes moves once, and gives up its label only for a better one."""
        return replace(self, patience=1, ties="keep")

    @classmethod
    def parse(cls, given: Mapping[str, object], *, weighted: bool) -> "Options":
        """Check a user's options and fill in the defaults, which None also stands for.

        The graph is `weighted` if a column of weights is named.
        """
        rules = {option.name: option.metadata for option in fields(cls)}
        values: dict[str, Any] = {}
        for name, value in given.items():
            if name not in rules:
                raise InputError(f"There is no option {shown(name)}. {suggest(name, rules)}")
            if value is not None:
                values[name] = _checked(name, value, rules[name])
        values.setdefault("score", "weight" if weighted or values.get("count_repeats") else "count")
        values.setdefault("passes", 3 if values["score"] == "cpm" else 1)
        options = cls(**values)
        options._check_together(weighted, has_resolution="resolution" in values)
        return options

    def _check_together(self, weighted: bool, has_resolution: bool) -> None:
        for name in ("resolution", "passes", "leaf_size"):
            if not self.has_objective and getattr(self, name) != getattr(Options, name):
                raise InputError(
                    f"{name} has no effect on the {self.score} score. "
                    f"Set score to modularity, or leave {name} out."
                )
        if self.score == "cpm" and not has_resolution:
            raise InputError(
                "The cpm score needs a resolution: the least density of a community. With 0.1, "
                "a tenth of its pairs of nodes must have an edge of weight 1. With auto, it is "
                "found for you."
            )
        if weighted and self.count_repeats:
            raise InputError(
                "count_repeats weighs an edge by its rows, and weight by a column, whose values "
                "add up over repeated rows too. Leave out one of them."
            )
        for name in ("max_size", "leaf_size"):
            if (limit := getattr(self, name)) is not None and (self.min_size or 1) > limit:
                raise InputError(
                    f"min_size is {self.min_size}, which is above {name}, {limit}. Lower the one "
                    "or raise the other."
                )


class _Absorbing(Options):
    """The options of a propagation in which small communities join a neighbour."""

    absorbs = True


def _checked(name: str, value: object, rule: Mapping[str, Any]) -> object:
    if "choices" in rule:
        if value not in rule["choices"]:
            choices = ", ".join(rule["choices"])
            raise InputError(f"{name} must be one of {choices}, not {shown(value)}.")
        return value
    if rule["type"] is bool:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be true or false, not {shown(value)}.")
        return bool(value)
    kind, wanted = (Integral, "a whole number") if rule["type"] is int else (Real, "a number")
    if "word" in rule:
        if isinstance(value, str) and value == rule["word"]:
            return value
        wanted += f" or {rule['word']}"
    if isinstance(value, bool) or not isinstance(value, kind) or value != value:
        raise InputError(f"{name} must be {wanted}, not {shown(value)}.")
    least, most = rule["range"]
    value = value.item() if isinstance(value, np.generic) else value  # a float32 would overflow
    if value < least:
        raise InputError(f"{name} must be at least {least}, not {value}.")
    if value > most:
        raise InputError(f"{name} must be at most {most}, not {value}.")
    return rule["type"](value)
