"""XML as a stream of elements, so that no tree of the whole file is built."""

from collections.abc import Callable
from dataclasses import dataclass, field
from xml.parsers import expat

from hlp_spark.errors import InputError
from hlp_spark.reading.text.decoding import ENCODING_FIX, Text

_DEEPEST = 200


@dataclass(slots=True)
class Element:
    """An element, whose `tag` has no namespace.

    Attributes:
        values: What the format's reader has noted of its children.
    """

    tag: str
    attributes: dict[str, str]
    parent: "Element | None"
    depth: int
    texts: list[str] = field(default_factory=list)
    values: dict[str, str] = field(default_factory=dict)

    @property
    def text(self) -> str:
        return "".join(self.texts).strip()

    def needed(self, name: str) -> str:
        if name not in self.attributes:
            raise ValueError(f"one <{self.tag}> lacks its {name}")
        return self.attributes[name]

    def inherited(self, name: str, default: str) -> str:
        """Return an attribute of the nearest enclosing element that has it, in lower case."""
        element = self.parent
        while element is not None and name not in element.attributes:
            element = element.parent
        return default if element is None else element.attributes[name].lower()


def read_elements(text: Text, visit: Callable[[Element, Element], None]) -> None:
    """Call `visit` with each element but the root, once it is closed, and with its parent."""
    stack = [Element("", {}, None, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(stack) > _DEEPEST:
            raise ValueError(f"its elements are nested over {_DEEPEST} deep")
        stack.append(Element(tag.rpartition(":")[2], attributes, stack[-1], len(stack)))

    def end(_: str) -> None:
        if (element := stack.pop()).depth > 1:
            visit(element, stack[-1])
            del stack[-1].texts[1:]  # the white space between a long list of children

    def refuse(*_: object) -> None:
        raise ValueError("it declares XML entities, which are never expanded")

    parser = expat.ParserCreate()
    parser.buffer_text, parser.EntityDeclHandler = True, refuse
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda data: stack[-1].texts.append(data)
    piece: str | bytes = ""
    fed = 0
    try:
        for piece in text.pieces():
            piece = piece if fed else piece.lstrip()
            parser.Parse(piece)
            fed += len(piece)
        parser.Parse(piece[:0], True)
    except (expat.ExpatError, LookupError) as error:
        rest = piece[max(parser.ErrorByteIndex - fed, 0) :][:8]
        if isinstance(rest, bytes) and rest.decode(errors="replace").startswith("\ufffd"):
            raise InputError(f"{text.first} has text that is not UTF-8. {ENCODING_FIX}") from error
        raise ValueError(str(error)) from error
