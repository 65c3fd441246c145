"""JSON, TOML and YAML files, with their numbers kept exact."""

import json
import re
from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import Any

from morgan_search.errors import InputError
from morgan_search.files.literals import TOO_DEEP, parse_decimal, parse_integer
from morgan_search.files.text import Decoder, FilePath, naming, read_text
from morgan_search.limits import MAX_NESTING, MAX_SOURCE_BYTES
from morgan_search.model.entries import quoted


def read_document(path: FilePath, decoder: Decoder | None = None) -> Any:
    """Read TOML or YAML if the suffix says so, and JSON otherwise.

    Numbers are `int` or `Decimal`; so are NaN and the infinities, which `exact_number` refuses.
    """
    suffix = Path(path).suffix.lower()
    with naming(path):
        try:
            if suffix in (".yaml", ".yml"):
                from morgan_search.files.yaml_events import parse_yaml

                document = parse_yaml(read_text(path, MAX_SOURCE_BYTES, decoder))
            elif suffix == ".toml":
                document = _parse_toml(read_text(path, MAX_SOURCE_BYTES, decoder))
            else:
                document = parse_json(read_text(path, decoder=decoder))
        except RecursionError:
            raise InputError(TOO_DEEP) from None
        _check_depth(document)
        return document


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {quoted(key)} appears twice in one object")
    return mapping


def parse_json(text: str) -> Any:
    """JSON text, with its numbers kept exact."""
    try:
        return json.loads(
            text,
            parse_float=parse_decimal,
            parse_int=parse_integer,
            parse_constant=Decimal,
            object_pairs_hook=_unique,
        )
    except json.JSONDecodeError as error:
        rest = text[error.pos :].strip()
        found = f"found {quoted(rest[:20])}" if rest else "the file ends early"
        cause = re.sub(r"( starting)? at$", "", error.msg)
        raise InputError(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({cause}; {found})"
        ) from None


def _parse_toml(text: str) -> Any:
    import tomllib

    # tomllib takes quadratic time and memory over a dotted key.
    if re.search(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){100}""", text):
        raise InputError(TOO_DEEP)
    try:
        return tomllib.loads(text, parse_float=parse_decimal)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("an integer has too many digits; write it in quotes") from None


def _check_depth(document: Any) -> None:
    level = [document]
    for _ in range(MAX_NESTING + 1):
        level = [
            item
            for parent in level
            if isinstance(parent, dict | list)
            for item in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(item, dict | list)
        ]
    if level:
        raise InputError(TOO_DEEP)
