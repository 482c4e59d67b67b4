"""The check of whether the columns that were taken for the ends look like a graph.

Unless the user names both ends, `columns` picks them by the header or takes the first two, which
may be row numbers, times or the names of relations. So the first rows are compared with what other
pairs of columns would give. Clear evidence stops the run, and weak evidence warns. A message names
other columns only if one pair is far more like a graph than the rest.
"""

import re
import shlex
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import combinations

from hlp_spark.errors import InputError, shown
from hlp_spark.reading import preview as sign
from hlp_spark.reading.column_names import is_attribute_name, is_numbering, names_ends
from hlp_spark.reading.columns import UnclearEndsError
from hlp_spark.reading.preview import MOST_COLUMNS, Column, Preview
from hlp_spark.reading.source import ReadOptions
from hlp_spark.reading.text.delimiters import WHITESPACE

_ENDS = ("src", "dst")
_OF_TIMES_TOO = ({"start", "end"}, {"from", "to"})
_NEVER_IDS = (sign.EMPTY, sign.TIMES, sign.FRACTIONS)
_MUCH_SHARED = 0.25
_TYPED_ID = re.compile(r"([A-Z][A-Za-z]*)[0-9]*\.id")  # LDBC's Person.id
_Pair = tuple[int, int]


def chosen_columns(
    preview: Preview, options: ReadOptions, warn: Callable[[str], object]
) -> dict[str, int]:
    """Return the index of src, dst and any weight, once they have passed the check."""
    columns, names = options.columns, preview.names
    by_place = preview.prefers_positions and columns.src is not None
    by_place &= "0" not in (columns.src, columns.dst)
    try:
        positions = columns.positions(None if by_place else names, preview.width)
    except UnclearEndsError as error:
        given = columns.given_positions(names, preview.width)
        raise InputError(f"{error} {_Judge(preview, options, given).advice()}") from None
    if columns.has_both_ends(names):
        return positions
    given = {role: at for role, at in positions.items() if getattr(columns, role) is not None}
    pair, judge = (positions["src"], positions["dst"]), _Judge(preview, options, given)
    ends = [names[place] for place in pair] if names else []
    if preview.delimiter is not None:
        judge.check_spelling(pair, warn)
    is_plain = names_ends(ends) and {name.casefold() for name in ends} not in _OF_TIMES_TOO
    if preview.width > 2 and not is_plain and max(pair) < MOST_COLUMNS:
        judge.check_choice(pair, warn)
    kinds = {found[1] for found in map(_TYPED_ID.fullmatch, ends) if found}
    if len(kinds) == 2 and not is_plain and not options.bipartite:
        warn(
            f"The columns {shown(ends[0])} and {shown(ends[1])} seem to hold two kinds of node, "
            "but an id that is in both is read as one node. To keep them apart, add --bipartite "
            "(in Python, bipartite=True)."
        )
    return positions


class _Judge:
    """Compares pairs of a table's columns. `given` has the places of those that the user named."""

    def __init__(self, preview: Preview, options: ReadOptions, given: dict[str, int]) -> None:
        self._preview, self._given, self._is_bipartite = preview, given, options.bipartite

    def check_spelling(self, pair: _Pair, warn: Callable[[str], object]) -> None:
        """Look for ids that are pieces of a printed pair, or whole lists."""
        name, sides = self._preview.name, [[row[at] for row in self._rows] for at in pair]
        known = {id for ids in sides for id in ids}
        for ids in sides:
            halves = [id for id in ids if _has_half_a_bracket(id)]
            if 2 * len(halves) > len(ids):
                raise InputError(
                    f"The ids in {name} have half a bracket, as in {shown(halves[0])}, so its "
                    "lines look like printed pairs. Save it with only the two ids on each line. If "
                    f"the ids are meant so, add {self._flags(pair)}."
                )
            for id in _lists(ids, known):
                warn(
                    f"In {name}, {shown(id)} is read as one node. If it is a list of nodes, give "
                    "each edge a row of its own."
                )
                return

    def check_choice(self, pair: _Pair, warn: Callable[[str], object]) -> None:
        """Stop or warn if other columns are more like the ends of edges than this pair is."""
        if not self._rows:
            return
        fault, is_clear = self._fault(pair)
        if fault is None:
            return
        read = f"{self._called(pair)} of {self._preview.name}"
        advice = self.advice(pair, is_clear)
        advice += f" If those two are right, say so with {self._flags(pair)}."
        if is_clear:
            raise InputError(f"The {read} do not look like the ends of edges: {fault}. {advice}")
        example = " and ".join(shown(self._rows[0][place], 40) for place in pair)
        warn(f"The {read} are read as the ends of edges, such as {example}, but {fault}. {advice}")

    def advice(self, rejected: _Pair | None = None, is_clear: bool = True) -> str:
        """Name other columns if one pair stands out; as likely only if the evidence `is_clear`."""
        ranked = [pair for pair in self._ranked if pair != rejected]
        if ranked and self._share_much(best := ranked[0]):
            is_alone = all(2 * self._overlap(one) < self._overlap(best) for one in ranked[1:2])
            if is_alone and not self._may_be_spaced and not self._may_be_groups(best):
                src, dst = map(self._choice, best)
                return (
                    f"The ends {'are likely' if is_clear else 'may be'} the {self._called(best)}: "
                    f"{'' if is_clear else 'if so, '}add {self._flags(best)} (in Python, "
                    f"src={src!r}, dst={dst!r})."
                )
        spaces = "If ids hold spaces, quote them or put tabs between them. " * self._may_be_spaced
        return f"{spaces}Name the ends with --src and --dst (in Python, src= and dst=)."

    def _fault(self, pair: _Pair) -> tuple[str | None, bool]:
        """Return what speaks against a pair, if anything does, and whether that is clear."""
        one, other = (self._columns[place] for place in pair)
        overlap, odd = self._overlap(pair), dict(self._oddities(pair))
        # Small numbers are mostly weights, which have values in common with any small ids.
        takes_small = any(kind not in (sign.CONSTANT, sign.RATINGS) for kind in odd.values())
        rivals = [
            rival
            for rival in self._ranked
            if {*rival} != {*pair}
            and (not self._is_small(rival) or (takes_small and self._overlap(rival) > overlap))
        ]
        if overlap == 0 and self._may_be_spaced:
            return "they may be two words of one name", False
        if not rivals:
            return None, False
        best = rivals[0]
        shares = self._share_much(best) and not self._is_bipartite
        has_words = self._columns[best[0]].has_words
        is_clear = shares and overlap == 0 and self._is_outdone(pair, best, [*odd.values()])
        for place, kind in odd.items():
            return f"{self._called((place,))} {kind}", is_clear or sign.TIMES in odd.values()
        if shares and overlap == 0 and (has_words or self._overlap(best) >= _MUCH_SHARED):
            return "they share no id, while two other columns do", is_clear
        if shares and self._overlap(best) >= max(2 * overlap, 2 * _MUCH_SHARED):
            return "they share few ids, while two other columns share many", False
        if self._is_start_and_end(pair) and not one.has_words and not other.has_words:
            return "they may be times", False
        return None, False

    def _is_outdone(self, pair: _Pair, rival: _Pair, oddities: list[str]) -> bool:
        """Whether it is clear that a pair which shares no id is wrong, given a rival that does.

        Two columns of one kind, such as senders and receivers, may rightly share none.
        """
        one, other = (self._columns[place] for place in pair)
        has_words = self._columns[rival[0]].has_words
        if self._may_be_groups(rival) or (
            self._is_small(rival) and sign.UNIX_TIMES not in oddities
        ):
            return False
        if self._is_start_and_end(pair):
            return not one.has_words and (has_words or sign.UNIX_TIMES in oddities)
        is_triple = rival == (pair[0], pair[1] + 1) and other.has_words and not self._names(pair)
        has_index = sign.ROW_NUMBERS in oddities or oddities.count(sign.UNIX_TIMES) == 1
        return has_index or (has_words and (is_triple or one.has_words != other.has_words))

    def _is_start_and_end(self, pair: _Pair) -> bool:
        return any(name.casefold() in ("start", "end") for name in self._names(pair))

    def _oddities(self, pair: _Pair) -> Iterator[tuple[int, str]]:
        """Yield the oddities of a pair's columns, but for those that its other column explains."""
        kinds = [self._columns[place].oddity for place in pair]
        for place, kind in zip(pair, kinds, strict=True):
            is_path = kinds == [sign.ROW_NUMBERS] * 2 and self._overlap(pair) < 1
            is_few = (
                kind in (sign.FEW_WORDS, sign.UNIX_TIMES, sign.FRACTIONS)
                or kinds == [sign.RATINGS] * 2
            )
            is_explained = (is_path or is_few) and self._share_much(pair)
            if kind is not None and not is_explained and place not in self._given.values():
                yield place, kind

    @cached_property
    def _ranked(self) -> list[_Pair]:
        """The pairs that could be the ends, beginning with the one that shares most ids."""
        names, given = self._preview.names, self._given
        counting = [at for at, one in enumerate(self._columns) if one.oddity == sign.ROW_NUMBERS]
        free = [
            place
            for place, column in enumerate(self._columns)
            if column.oddity not in (*_NEVER_IDS, sign.CONSTANT)
            and place not in counting[:1]
            and not (names and is_attribute_name(names[place]))
            and place not in given.values()
        ]
        pairs = list(combinations(free, 2))
        if given.keys() & _ENDS and max(given.get(end, 0) for end in _ENDS) < MOST_COLUMNS:
            pairs = [(given.get("src", place), given.get("dst", place)) for place in free]

        def could_be_ends(pair: _Pair) -> bool:
            one, other = (self._columns[place] for place in pair)
            kinds = {one.oddity, other.oddity}
            is_few = sign.FEW_WORDS in kinds and not self._share_much(pair)
            is_index = sign.ROW_NUMBERS in kinds and self._overlap(pair) < 1  # else it is a cycle
            is_odd = is_few or is_index or sign.UNIX_TIMES in kinds
            return one.values != other.values and not is_odd

        return sorted(filter(could_be_ends, pairs), key=self._overlap, reverse=True)

    @cached_property
    def _rows(self) -> list[list[str]]:
        return self._preview.rows()

    @cached_property
    def _columns(self) -> list[Column]:
        width = min(self._preview.width, MOST_COLUMNS) if self._rows else 0
        return [Column([row[place] for row in self._rows]) for place in range(width)]

    @property
    def _may_be_spaced(self) -> bool:
        """Whether the rows could be two names of several words each."""
        words = self._columns[:4]
        is_spaced = self._preview.delimiter == WHITESPACE and self._preview.names is None
        is_word = (id.isalpha() for column in words for id in column.distinct)
        if not is_spaced or len(words) < 3 or not (words[0].has_words and words[1].has_words):
            return False
        names = set(zip(words[0].values, words[1].values, strict=True))
        is_one_name = len(names) == len(words[1].distinct) > 2 and 2 * len(names) < len(self._rows)
        return (is_one_name and words[2].has_words) or (len(words) == 4 and all(is_word))

    def _may_be_groups(self, pair: _Pair) -> bool:
        """Whether a pair could be the types of two far more varied columns' nodes.

        In the first rows of a large graph the true ends may share no id, while their types do.
        """
        fewest = min(len(self._columns[place].distinct) for place in pair)
        others = (column for place, column in enumerate(self._columns) if place not in pair)
        return sum(not one.oddity and len(one.distinct) > 10 * fewest for one in others) > 1

    def _overlap(self, pair: _Pair) -> float:
        """Return the Jaccard index of two columns' values."""
        one, other = (self._columns[place].distinct for place in pair)
        return len(one & other) / max(len(one | other), 1)

    def _share_much(self, pair: _Pair) -> bool:
        one, other = (self._columns[place].distinct for place in pair)
        return len(one & other) >= max(_MUCH_SHARED * min(len(one), len(other)), 1)

    def _is_small(self, pair: _Pair) -> bool:
        return any(self._columns[place].is_small for place in pair)

    def _names(self, places: tuple[int, ...]) -> list[str]:
        names = self._preview.names
        return [] if names is None or is_numbering(names) else [names[at] for at in places]

    def _called(self, places: tuple[int, ...]) -> str:
        labels = [shown(name, 40) for name in self._names(places)] or [str(at + 1) for at in places]
        return f"column{'s' * (len(places) > 1)} {' and '.join(labels)}"

    def _choice(self, place: int) -> str | int:
        """Return what the user must give to get this column."""
        names = [] if self._preview.prefers_positions else list(self._preview.names or [])
        is_usable = bool(names) and names.count(names[place]) == 1
        is_usable = is_usable and re.fullmatch(r"\w.{0,60}", names[place]) is not None
        return names[place] if is_usable and names[place].isprintable() else place + 1

    def _flags(self, pair: _Pair) -> str:
        src, dst = (shlex.quote(str(self._choice(place))) for place in pair)
        return f"--src {src} --dst {dst}"


def _has_half_a_bracket(id: str) -> bool:
    opened, closed = (sum(map(id.count, brackets)) for brackets in ("([{", ")]}"))
    return opened != closed and (id[:1] in "([{" or id.rstrip(",")[-1:] in ")]}")


def _lists(ids: list[str], known: set[str]) -> Iterator[str]:
    """Yield the ids that look like lists. Keys that all have the same parts are none."""
    parts = {id: [one.strip() for one in re.split("[;|]", id)] for id in ids if "&" not in id}
    is_key = len(ids) > 2 and len(set(map(len, parts.values()))) == 1
    for id in dict.fromkeys(ids):
        own, listed = parts.get(id, []), [one.strip() for one in re.split("[;|,]", id)]
        if (len(own) > 1 and all(own) and not is_key) or (len(listed) > 1 and {*listed} <= known):
            yield id
