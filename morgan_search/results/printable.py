"""What every answer can do: print in a terminal and a notebook, and become JSON."""

import json
import math
from abc import ABC, abstractmethod
from typing import Any

from morgan_search.render.document import Block, Paragraph, as_html, as_text


def _finite(value: Any) -> Any:
    """JSON has no infinity, so a number beyond the range of doubles becomes null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(data: dict[str, Any]) -> str:
    """An object with one key a line."""

    def line(key: str, value: Any) -> str:
        try:
            return f' "{key}": {json.dumps(value, allow_nan=False, check_circular=False)}'
        except ValueError:
            return line(key, _finite(value))

    return "{\n" + ",\n".join(line(*item) for item in data.items()) + "\n}"


class Printable(ABC):
    """An answer that prints well in a terminal and a notebook, and as JSON."""

    warnings: Any
    """Sentences, as a field or a property."""

    @abstractmethod
    def blocks(self) -> list[Block]:
        """What a person is shown, apart from the warnings."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain data."""

    def to_json(self) -> str:
        """What `--json` prints."""
        return json_text(self.to_dict())

    def _with_warnings(self) -> list[Block]:
        return [*self.blocks(), *(Paragraph(f"Warning: {text}") for text in self.warnings)]

    def __repr__(self) -> str:
        return as_text(self._with_warnings())

    def _repr_html_(self) -> str:
        return as_html(self._with_warnings())
