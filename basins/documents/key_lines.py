"""`line_of` finds the line of a key in valid TOML or JSON text, which their parsers do not tell."""

import re
from collections.abc import Iterator

from basins.documents.parsing import is_json
from basins.messages.errors import Keys

_STRING = r'''"""(?:[^\\"]|\\[\s\S]|"(?!""))*+"{3,5}|'{3}[\s\S]*?'{3,5}|"(?:[^\\"\n]|\\.)*+"|'[^'\n]*+\''''
_WORD = rf"(?:{_STRING}|[\w-]++)"
_DOTTED = rf"{_WORD}(?:[ \t]*+\.[ \t]*+{_WORD})*+"
_HEADING = re.compile(rf"\[(\[?)[ \t]*({_DOTTED})[ \t]*\]+")
_TOKEN = re.compile(rf"(?P<word>{_DOTTED})(?P<assigned>\s*+[=:])?|#.*|[][{{}},\n]")


def _words(dotted: str) -> list[str]:
    return [word.strip("\"'").strip() for word in re.findall(_WORD, dotted)]


def _table_of(heading: re.Match[str], last_index: dict[Keys, int]) -> Keys:
    """Return the keys of the table that a heading opens. `last_index` counts each list of [[tables]]."""
    keys: Keys = ()
    words = _words(heading[2])
    for position, word in enumerate(words, 1):
        keys = (*keys, word)
        if heading[1] and position == len(words):
            last_index[keys] = last_index.get(keys, -1) + 1
        if keys in last_index:
            keys = (*keys, last_index[keys])
    return keys


def _keys_in(text: str) -> Iterator[tuple[Keys, int]]:
    """Yield each table and key, with its position in the text."""
    table: Keys = ()
    assigned: Keys = ()  # the key whose value comes next
    brackets: list[tuple[Keys, int | None]] = []  # that are open: whose they are, and for a list the present index
    last_index: dict[Keys, int] = {}
    position = 0
    has_headings = not is_json(text)
    while token := _TOKEN.search(text, position):
        position = token.end()
        owner, index = brackets[-1] if brackets else (table, None)
        inside = owner if index is None else (*owner, index)
        if has_headings and not brackets and not assigned and (heading := _HEADING.match(text, token.start())):
            table = _table_of(heading, last_index)
            position = heading.end()
            yield table, token.start()
        elif token["assigned"]:
            assigned = (*inside, *_words(token["word"]))
            yield assigned, token.start()
        elif token[0] in ("[", "{"):
            brackets.append((assigned or inside, 0 if token[0] == "[" else None))
            assigned = ()
        elif token[0] in ("]", "}"):
            del brackets[-1:]
            assigned = ()
        elif token[0] == "," and index is not None:
            brackets[-1] = (owner, index + 1)
        elif token[0] == "," or (token[0] == "\n" and not brackets):
            assigned = ()


def _likeness(found: Keys, wanted: Keys) -> tuple[int, int]:
    """Count the leading keys that agree, and those that agree in case too. A lone table equals a list of one."""
    pairs = zip([key for key in found if key != 0], [key for key in wanted if key != 0], strict=False)
    same = exact = 0
    for one, other in pairs:
        if str(one).lower() != str(other).lower():
            break
        same += 1
        exact += one == other
    return same, exact


def line_of(text: str, keys: Keys) -> int | None:
    """Return the line of `keys`, or else of the nearest table that they lie in."""
    keys_and_position = max(_keys_in(text), key=lambda entry: _likeness(entry[0], keys), default=None)
    if keys_and_position is None or _likeness(keys_and_position[0], keys) == (0, 0):
        return None
    return text.count("\n", 0, keys_and_position[1]) + 1
