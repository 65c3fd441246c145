"""The words of a script. Comments and continuations go, but blanks are kept: they part entries."""

import re
from typing import NamedTuple

from morgan_search.deadline import checkpoint
from morgan_search.errors import InputError
from morgan_search.limits import MAX_NESTING, MAX_SCRIPT_TOKENS


class Token(NamedTuple):
    """A number, name, keyword, text ('…'), string ("…"), operator or stop (end of a statement)."""

    kind: str
    text: str
    line: str
    """Its place, as it follows the word "line": `7`, or `7 of rig.m` in another file."""
    spaced: bool = False
    """Whether a blank comes before it."""
    continued: bool = False
    """Whether `...` follows it at once."""


_TOKEN = re.compile(
    r"""(?P<blank>[^\S\n]+|\.\.\..*\n?)
    |(?P<comment>[%\#].*)
    |(?P<number>(?:[0-9]+(?:\.(?![*/\\^']|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?[ijIJ]?)
    |(?P<name>[^\W\d]\w*)
    |(?P<operator>\.?\*\*|\.?[*/\\^]=?|[-+=~!<>]=|&&|\|\||[&|]=|\.'|.|\n)""",
    re.VERBOSE,
)
_TEXT = re.compile(r"'((?:[^'\n]++|'')*+)'")
_STRING = re.compile(r'"((?:[^"\n]++|"")*+)"(?<!\\")|"((?:[^"\\\n]++|\\.)*+)"|"([^"\n]*+)"')
_COMMAND = re.compile(
    r"""[ \t]+(?=[\w'"]|--?[A-Za-z]|\.*/[\w.]|\.\.(?!\.)|\*\.|~[/\\])"""
    r"""(?:\.\.\..*\n|'[^'\n]*'|"[^"\n]*"|\((?:[^()\n]|\([^()\n]*+\))*+\)|\[[^][\n]*+\]"""
    r"""|[^,;%#\n'"])++"""
)
_WORD = re.compile(r"""\.\.\..*\n|'([^'\n]*)'|"([^"\n]*)"|([^\s'"]+)""")
_COMMENT_LINE = re.compile(r"[^\S\n]*+(?=[%#])")
_BLOCK_MARK = re.compile(r"^[^\S\n]*+[%#]([{}])[^\S\n]*+$", re.MULTILINE)
_SHELL = re.compile(r"![^=\n]*+$", re.MULTILINE)
_ASSIGNED = re.compile(r"[ \t]*=")
_END = re.compile(r"end(_?(if|for|parfor|while|switch|function|try_catch|unwind_protect))?")
_OPENERS = {"else", "try", "otherwise", "do", "unwind_protect", "unwind_protect_cleanup"}
_KEYWORDS = _OPENERS | {
    *("if", "elseif", "for", "parfor", "while", "until", "switch", "case", "catch", "function"),
    *("return", "break", "continue"),
}
_PAIRS = {"(": ")", "[": "]", "{": "}"}
_SPELLINGS = {"!": "~", "!=": "~=", "**": "^", ".**": ".^"}


def tokenize(source: str, name: str = "") -> list[Token]:
    """The tokens of a script, with balanced brackets. A command `hold on` becomes `hold('on')`.

    `name` is that of the file, if it is not the one that the user gave.
    """
    return _Scanner(source.replace("\N{MINUS SIGN}", "-") + "\n", name).scan()


class _Scanner:
    def __init__(self, source: str, name: str) -> None:
        self.source, self.suffix = source, f" of {name}" * bool(name)
        self.position, self.number, self.spaced = 0, 1, False
        self.line = f"1{self.suffix}"
        self.tokens = [Token("stop", "\n", self.line)]
        self.brackets: list[Token] = []

    def scan(self) -> list[Token]:
        while match := _TOKEN.match(self.source, self.position):
            kind, text = str(match.lastgroup), match[0]
            checkpoint()
            if kind == "comment":
                self.skip(self.comment_end())
            elif text.startswith("..."):
                if not self.spaced:
                    self.tokens[-1] = self.tokens[-1]._replace(continued=True)
                self.skip(match.end())
                while indent := self.ahead(_COMMENT_LINE):  # the statement goes on below them
                    self.skip(indent.end())
                    self.skip(self.comment_end() + 1)
            elif kind == "blank" or (text == "\n" and self.inside("(")):
                self.skip(match.end())
            elif kind == "name":
                self.word(match)
            elif text == '"' or (text == "'" and not self.after_value()):
                self.quotation(text)
            elif text == "!" and self.at_start() and (shell := self.ahead(_SHELL)):
                self.skip(shell.end())
            else:
                self.symbol(kind, _SPELLINGS.get(text, text), match.end())
        if self.brackets:
            opener = self.brackets[-1]
            raise InputError(f"line {opener.line}: this {opener.text} is never closed")
        if self.tokens[-1].kind != "stop":
            raise InputError(f"line {self.tokens[-1].line}: the file ends within a statement")
        return [*self.tokens, Token("keyword", "", self.tokens[-1].line)]

    def ahead(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.match(self.source, self.position)

    def refusal(self, cause: str) -> InputError:
        return InputError(f"line {self.line}: {cause}")

    def skip(self, end: int) -> None:
        if lines := self.source.count("\n", self.position, end):
            self.number += lines
            self.line = f"{self.number}{self.suffix}"
        self.position, self.spaced = end, True

    def emit(self, kind: str, text: str, end: int) -> None:
        if len(self.tokens) > MAX_SCRIPT_TOKENS:
            raise self.refusal(
                f"the script has more than {MAX_SCRIPT_TOKENS:,} words and signs, the limit"
            )
        self.tokens.append(Token(kind, text, self.line, self.spaced))
        self.skip(end)
        self.spaced = False

    def inside(self, openers: str) -> bool:
        return bool(self.brackets) and self.brackets[-1].text in openers

    def at_start(self) -> bool:
        last = self.tokens[-1]
        return last.kind == "stop" or (last.kind == "keyword" and last.text in _OPENERS)

    def after_value(self) -> bool:
        """Whether a quote here is a transpose."""
        last = self.tokens[-1]
        if self.spaced and self.inside("[{"):
            return False
        if last.kind == "operator":
            return last.text in (")", "]", "}", "'", ".'")
        return last.kind not in ("stop", "keyword")

    def comment_end(self) -> int:
        end = self.source.index("\n", self.position)
        start = self.source.rfind("\n", 0, self.position) + 1
        if not _BLOCK_MARK.match(self.source, start) or "{" not in self.source[start:end]:
            return end
        depth = 0
        for mark in _BLOCK_MARK.finditer(self.source, start):
            depth += 1 if mark[1] == "{" else -1
            if not depth:
                return mark.end()
        raise self.refusal("this block comment is never closed")

    def quotation(self, quote: str) -> None:
        match = self.ahead(_TEXT if quote == "'" else _STRING)
        if match is None:
            raise self.refusal(f"a text that begins with {quote} is never closed")
        text = match[match.lastindex or 1].replace(quote * 2, quote)
        self.emit("text" if quote == "'" else "string", text, match.end())

    def word(self, match: re.Match[str]) -> None:
        name, end, start = match[0], match.end(), self.at_start()
        if not self.brackets and self.tokens[-1][:2] != ("operator", "."):
            if _END.fullmatch(name):
                return self.emit("keyword", "end", end)
            # Octave's own keywords are ordinary names in MATLAB.
            ordinary = name in ("do", "until") and (not start or _ASSIGNED.match(self.source, end))
            if name in _KEYWORDS and not ordinary:
                return self.emit("keyword", name, end)
        self.emit("name", name, end)
        if start and (command := self.ahead(_COMMAND)):
            self.emit("operator", "(", end)
            words = [word[word.lastindex] for word in _WORD.finditer(command[0]) if word.lastindex]
            for k, word in enumerate(words):
                if k:
                    self.emit("operator", ",", end)
                self.emit("text", word, end)
            self.emit("operator", ")", command.end())

    def symbol(self, kind: str, text: str, end: int) -> None:
        if text in _PAIRS:
            self.brackets.append(Token(kind, text, self.line))
            if len(self.brackets) > MAX_NESTING:
                raise self.refusal(f"brackets are nested more than {MAX_NESTING} deep, the limit")
        elif text in _PAIRS.values():
            if not self.brackets:
                raise self.refusal(f"this {text} closes nothing")
            opener = self.brackets.pop()
            if _PAIRS[opener.text] != text:
                raise self.refusal(
                    f"this {text} does not close the {opener.text} of line {opener.line}"
                )
        elif text in ",;\n" and not self.brackets:
            kind = "stop"
        self.emit(kind, text, end)
