"""A change's columns, which go by the names that the first run used."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from hlp_spark.cleaning.composite_ids import parts_in
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.column_names import is_weight_name, names_ends
from hlp_spark.reading.columns import Columns, names_at
from hlp_spark.storage.manifest import Manifest

_ENDS = ("src", "dst")


@dataclass(frozen=True)
class ChangeColumns(Columns):
    """The columns for a table that lacks the names in `first`: by position, or the usual ones.

    Attributes:
        first: The first run's names by role, as far as they are known.
        is_recorded: Whether those are all that it had. Release 0.1 kept only the user's choices.
        is_ordered: Whether it matters which end is which.
        is_given: Whether the user chose the ends for this update.
    """

    first: dict[str, str] = field(default_factory=dict)
    is_recorded: bool = False
    is_ordered: bool = False
    is_given: bool = False

    @classmethod
    def of(cls, earlier: Manifest, given: Columns, *, weights: bool) -> "ChangeColumns":
        chosen = Columns(**earlier.columns or {})
        first = {role: name for role, name in vars(chosen).items() if name in chosen.names()}
        first |= earlier.column_names or {}
        weight = given.weight or chosen.weight or "weight" if weights and earlier.weighted else None
        if weight is None or given.weight is not None:
            first.pop("weight", None)
        ends = given.src, given.dst
        if ends == (None, None) and earlier.id_columns is not None:
            src, dst = ([first.get(role, "") for role in parts_in(first, end)] for end in _ENDS)
            ends = (src, dst) if earlier.column_names else (chosen.src, chosen.dst)
        if ends != (None, None):
            first = {role: name for role, name in first.items() if role == "weight"}
            return cls(*ends, weight, first, is_given=True)
        places = (None if end in chosen.names() else end for end in (chosen.src, chosen.dst))
        is_ordered = earlier.options.get("directed") or earlier.options.get("bipartite")
        src_place, dst_place = places
        is_recorded = earlier.column_names is not None
        return cls(src_place, dst_place, weight, first, is_recorded, bool(is_ordered))

    def is_header(self, fields: Sequence[str]) -> bool:
        return super().is_header(fields) or bool(self._found(fields).keys() & set(_ENDS))

    def may_use(self, name: str, place: int) -> bool:
        return super().may_use(name, place) or name.casefold() in map(
            str.casefold, self.first.values()
        )

    def has_both_ends(self, names: Sequence[str] | None) -> bool:
        return super().has_both_ends(names) or set(_ENDS) <= self._found(names or []).keys()

    def unused_weight(self, names: Sequence[str] | None, width: int, used: dict[str, int]) -> None:
        """Only a fresh run can add weights."""

    def positions(self, names: Sequence[str] | None, width: int) -> dict[str, int]:
        found = self._found(names or [])
        columns = replace(Columns(self.src, self.dst, self.weight), **found)
        is_named = not found.keys().isdisjoint(_ENDS)
        usual = replace(columns, src=None, dst=None)
        if not is_named and self.is_recorded and names_ends(names or []):
            columns = usual
        positions = None
        if not is_named and not self.is_given:
            with suppress(InputError):  # the change may be narrower than the first input
                positions = columns.positions(names, width)
            columns = usual
        positions = positions or columns.positions(names, width)
        self._check(names_at(names, positions))
        return positions

    def warnings(self, used: dict[str, str]) -> list[str]:
        """Return a warning if nothing but their order told the ends apart."""
        ends = [used[end] for end in _ENDS if end in used]
        is_known = self.is_recorded or names_ends(ends) or self._found(ends)
        if not self.is_ordered or not ends or is_known:
            return []
        return [
            "The earlier result does not record its columns' names, so the change's are taken in "
            f"their order: {shown(ends[0])} as src, and {shown(ends[1])} as dst. If the first run "
            "had them the other way round, set src and dst."
        ]

    def _found(self, names: Sequence[str]) -> dict[str, str]:
        """Return those of the first run's names that a table has. Ends count only together."""
        present = set(map(str.casefold, names))
        found = {role: name for role, name in self.first.items() if name.casefold() in present}
        if any(end in self.first and end not in found for end in _ENDS):
            return {role: name for role, name in found.items() if role not in _ENDS}
        return found

    def _check(self, used: dict[str, str]) -> None:
        """Other names will do where they say for themselves what they are."""
        other = [
            role
            for role in used.keys() & self.first.keys()
            if used[role].casefold() != self.first[role].casefold()
        ]
        if "weight" in other and not is_weight_name(used["weight"]):
            raise InputError(
                f"The first run's weights were in the column {shown(self.first['weight'])}, and "
                f"the change has {shown(used['weight'])} in its place. Rename it, or set weight."
            )
        if not self.is_ordered or set(other).isdisjoint(_ENDS):
            return
        ours, theirs = ([names.get(end, "") for end in _ENDS] for names in (self.first, used))
        is_crossed = any(
            one.casefold() == another.casefold()
            for one, another in zip(ours, reversed(theirs), strict=True)
        )
        if is_crossed or not names_ends(theirs):
            raise InputError(
                f"The first run's edges went from {shown(ours[0])} to {shown(ours[1])}, but the "
                f"change has the columns {shown(theirs[0])} and {shown(theirs[1])}. Rename them, "
                "or say which is which with --src and --dst (in Python, src= and dst=)."
            )
