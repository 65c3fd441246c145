"""YAML, built from the parser's events.

PyYAML's own loaders follow YAML 1.1, where `1e-3` is text, `010` is eight, `1:30` is ninety and
`no` is false. They also keep the last of two equal keys, and set no limit on aliases.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.files.literals import TOO_DEEP, parse_decimal, parse_integer
from morgan_search.limits import MAX_NESTING, MAX_VALUES
from morgan_search.model.entries import quoted

_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_TAGS = ("str", "int", "float", "bool", "null", "seq", "map", "python/tuple")


def parse_yaml(text: str) -> Any:
    """The one document in `text`, with the scalars of YAML 1.2."""
    try:
        events = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        builder = _Builder(events)
        documents = [
            builder.value(next(events), 0)
            for event in events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{line}not valid YAML ({error.problem})") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"not valid YAML ({str(error).splitlines()[0]})") from None
    documents = [document for document in documents if document is not None]
    if len(documents) != 1:
        raise InputError(f"the file holds {len(documents)} YAML documents, but must hold one")
    return documents[0]


def _scalar(text: str) -> Any:
    if re.fullmatch(r"[+-]?[0-9]+", text):
        return parse_integer(text)
    if re.fullmatch(r"[+-]?([0-9]++\.?[0-9]*+|\.[0-9]+)([eE][+-]?[0-9]+)?", text):
        return parse_decimal(text)
    if re.fullmatch(r"[+-]?\.inf|\.nan", text.lower()):
        return parse_decimal(text.replace(".", ""))
    return _WORDS.get(text.lower(), text)


def _refusal(event: Any, cause: str) -> InputError:
    return InputError(f"line {event.start_mark.line + 1}: {cause}")


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str | None, tuple[Any, int]] = {}  # each with its expanded size
        self.count = 0

    def value(self, event: Any, depth: int) -> Any:
        checkpoint()
        if depth > MAX_NESTING:
            raise _refusal(event, TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event)
        tag = (event.tag or "").removeprefix("tag:yaml.org,2002:")
        if tag and tag not in _TAGS:
            raise _refusal(event, f"the tag {quoted(tag)} is not supported; write plain lists")
        before = self.count
        self.count += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            is_text = tag == "str" if tag else bool(event.style)
            value = event.value if is_text else _scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, depth + 1) for item in self.children()]
        else:
            value = self.mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before
        return value

    def alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise _refusal(event, f"the alias {quoted(event.anchor)} has no finished anchor")
        value, size = self.anchors[event.anchor]
        self.count += size
        if self.count > MAX_VALUES:
            raise _refusal(event, f"aliases expand to more than {MAX_VALUES:,} values, the limit")
        return value

    def children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key in self.children():
            if not isinstance(key, yaml.ScalarEvent):
                raise _refusal(key, "a key must be plain text")
            if key.value in own:
                raise _refusal(key, f"the key {quoted(key.value)} appears twice")
            value = self.value(next(self.events), depth)
            if key.value != "<<":
                own[key.value] = value
                continue
            for parent in reversed(value if isinstance(value, list) else [value]):
                if not isinstance(parent, dict):
                    raise _refusal(key, "'<<' needs a mapping")
                merged.update(parent)
        return merged | own
