"""The files that a script may use: those in its own folder and below it."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

from morgan_search.errors import InputError
from morgan_search.files.mscript.expressions import Node
from morgan_search.files.mscript.live import live_code
from morgan_search.files.mscript.statements import parse
from morgan_search.files.text import Decoder, FilePath, read_text
from morgan_search.limits import MAX_SCRIPT_FILES


def _functions_in(node: Node) -> Iterator[Node]:
    """Without those that are nested in them."""
    for part in node.parts:
        if part.kind == "function":
            yield part
        elif part.kind in ("block", "if", "guarded"):
            yield from _functions_in(part)


@dataclass(eq=False)
class Source:
    """A parsed file."""

    path: Path
    tree: Node

    @cached_property
    def functions(self) -> dict[str, Node]:
        """Its own functions."""
        return {function.text: function for function in _functions_in(self.tree)}

    @cached_property
    def nested(self) -> dict[str, Node]:
        """The functions inside those, which share their variables."""
        bodies = (function.parts[0] for function in self.functions.values())
        return {n.text: n for body in bodies for n in body.walk() if n.kind == "function"}

    @property
    def main(self) -> "Code":
        """What a call of the file does: its first function, or else the whole script."""
        statements = self.tree.parts
        is_function = statements and all(part.kind == "function" for part in statements)
        return Code(statements[0] if is_function else self.tree, self)


class Code(NamedTuple):
    """A `function`, or the `block` of a script, and its file."""

    node: Node
    source: Source


class Library:
    """Finds files as MATLAB does: in the current folder, and then along the path."""

    def __init__(self, script: FilePath, decoder: Decoder) -> None:
        self.decoder = decoder
        self.root = Path(script).parent.resolve()
        self.current: Path | None = self.root
        """None once the script has gone to a folder that is not known."""
        self.search_path: list[Path] = []
        self.outside: str | None = None
        """A folder that the script wants searched, but that is not."""
        self.saved: set[str | None] = set()
        """The stems of the files that the script writes; None for one whose name is not known."""
        self.defined: dict[str, Code] = {}
        """In Octave, the functions of a script stay defined after it has run."""
        path = self.root / Path(script).name
        is_live = path.suffix.lower() == ".mlx"
        self.main = Source(
            path, parse(live_code(script) if is_live else read_text(script, decoder=decoder))
        )
        self._sources: dict[Path, Source | InputError] = {path.resolve(): self.main}
        self._files = {path}
        self._listing = cache(_listing)

    def place(self, text: str) -> Path:
        """The file or folder that a script means, which must lie in its folder."""
        if self.current is None:
            raise InputError(f"{text[:80]} is not read, since {self.outside} may be anywhere")
        name = text.replace("\\", "/")
        path = Path(os.path.normpath(self.current / name))
        is_foreign = re.match("~|[A-Za-z]:", name) and not Path(name).is_absolute()
        if is_foreign or not path.is_relative_to(self.root):
            raise InputError(f"{text[:80]} is outside the script's folder, and is not read")
        if not Path(os.path.realpath(path)).is_relative_to(self.root):
            raise InputError(f"{text[:80]} is a link that leads outside the script's folder")
        return path

    def file(self, text: str, suffix: str) -> Path:
        """The file of this name, perhaps without its suffix."""
        path = self.place(text)
        folders = [path.parent, *self.search_path * (path.name == text)]
        names = [path.name] if path.suffix == suffix else [path.name + suffix, path.name]
        for found in (folder / name for name in names for folder in folders):
            if os.path.isfile(found):
                return self._counted(self.place(str(found)))
        raise InputError(
            f"there is no file {names[-bool(path.suffix)][:80]} in the script's folder"
        )

    def leave(self, line: str) -> None:
        """The script goes to a folder that is not known, or that is outside its own."""
        self.current, self.outside = None, f"the folder of cd in line {line}"

    def has(self, name: str) -> bool:
        """Whether the current folder holds a file of this name."""
        return self.current is not None and name in self._listing(self.current)

    def find(self, name: str, source: Source) -> Code | None:
        """The script or function of the user's own that this name means in `source`."""
        if name in source.functions:
            return Code(source.functions[name], source)
        for folder in (source.path.parent / "private", self.current, *self.search_path):
            if folder and f"{name}.m" in self._listing(folder):
                path = folder / f"{name}.m"
                if not Path(os.path.realpath(path)).is_relative_to(self.root):
                    raise InputError(f"{name}.m is a link that leads outside the script's folder")
                return self.source(path).main
        return self.defined.get(name)

    def source(self, path: Path) -> Source:
        """A file in the folder, parsed once."""
        if (key := path.resolve()) not in self._sources:
            name = self.name(path)
            try:
                text = read_text(self._counted(path), decoder=self.decoder)
                self._sources[key] = Source(path, parse(text, name))
            except InputError as error:
                self._sources[key] = InputError(str(error).replace(str(path), name))
        if isinstance(found := self._sources[key], InputError):
            raise InputError(str(found))
        return found

    def name(self, path: Path) -> str:
        """How messages call a file."""
        return path.relative_to(self.root).as_posix()

    def _counted(self, path: Path) -> Path:
        if path not in self._files and len(self._files) >= MAX_SCRIPT_FILES:
            raise InputError(f"the script uses more than {MAX_SCRIPT_FILES} files, the limit")
        self._files.add(path)
        return path


def _listing(folder: Path) -> frozenset[str]:
    """Names are compared in their own letter case, on every system."""
    try:
        return frozenset(os.listdir(folder))
    except OSError:
        return frozenset()
