"""Blocks as a LaTeX document, in ASCII, for pdflatex and its standard packages."""

import re
import unicodedata
from collections.abc import Sequence

from morgan_search.render.document import HEADING, Block, Paragraph, Table

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage{amsmath,graphicx}
\usepackage[margin=2cm]{geometry}
\setcounter{MaxMatrixCols}{20}
\renewcommand{\arraystretch}{1.2}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\newsavebox{\formula}
\newcommand{\fitted}[1]{\sbox{\formula}{#1}\begin{center}%
\ifdim\wd\formula>\linewidth\resizebox{\linewidth}{!}{\usebox{\formula}}%
\else\usebox{\formula}\fi\end{center}}
\begin{document}
\raggedright"""

_GREEK = {
    c: unicodedata.name(c).split()[-1].replace("LAMDA", "LAMBDA").title()
    for c in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
}
_SIGNS = {c: rf"\{name.lower() if c.islower() else name} " for c, name in _GREEK.items()} | {
    "𝓘": r"\mathcal{I}",
    "𝓜": r"\mathcal{M}",
    "·": r"\,",
    "−": "-",
    "×": r"\times ",
    "±": r"\pm ",
    "…": r"\dots ",
}
_TEXT = (
    {sign: f"${command}$" for sign, command in _SIGNS.items()}
    | {c: f"\\{c}" for c in "#$%&_{}"}
    | {c: f"{c}{{}}" for c in "-<>,'"}  # or pairs of them would make ligatures
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"`": r"\textasciigrave{}", "[": "{[}", "·": r"$\cdot$", "°": r"\textdegree{}"}
    | {"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "æ": r"\ae{}"}
    | {"–": "--{}", "—": "---{}", "’": "'{}"}
)
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0307\u0308\u030a\u030c\u0327", "`'^~.\"rvc", strict=True)
)
_FORMULA_RULES = (
    (r"(\d)e([+-]\d+)", lambda m: rf"{m[1]}{{\cdot}}10^{{{int(m[2])}}}"),
    (r"q(\d|i)(\d|j)_", r"q^{\1,\2}_"),
    (r"([qκ])([\d,]+)_", r"\1^{\2}_"),
    (r"\^\((.*?)\)", r"^{\1}"),
    (r"([_^])(-?[A-Za-z\d]+)", r"\1{\2}"),
    ("(.)\u0302", r"\\hat{\1}"),
    ("(.)\u0303", r"\\tilde{\1}"),
    ("diag", r"\\operatorname{diag}"),
    (r"(\d) (?=[a-zκ])", r"\1\\,"),
    (", ", r",\\allowbreak "),
)
_RUN = 30  # characters after which a word without spaces may be broken


def _character(c: str) -> str:
    letter, *accents = list(unicodedata.normalize("NFD", c))
    if c in _TEXT or (c.isascii() and c.isprintable()):
        return _TEXT.get(c, c)
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(c):04X}]"


def escaped(text: str) -> str:
    """Any text as text. A character that pdflatex lacks is shown by its code point."""
    pieces = re.findall(rf"\s+|\S{{1,{_RUN}}}", unicodedata.normalize("NFC", text))
    escaped = (" " if piece.isspace() else "".join(map(_character, piece)) for piece in pieces)
    breaks = (r"\allowbreak{}" * (len(piece) == _RUN) for piece in pieces)
    ends = ("%\n{}" * (k % 40 == 39) for k in range(len(pieces)))  # TeX limits a line's length
    return "".join(map("".join, zip(escaped, breaks, ends, strict=True)))


def _formula(text: str) -> str:
    for pattern, replacement in _FORMULA_RULES:
        text = re.sub(pattern, replacement, text)
    return "".join(_SIGNS.get(c, c) for c in text)


def _prose(text: str) -> str:
    parts = enumerate(text.split("`"))
    return "".join(f"${_formula(part)}$" if k % 2 else escaped(part) for k, part in parts)


def _block(block: Block) -> str:
    if isinstance(block, Paragraph):
        command = (
            r"\subsection*" if block.style == HEADING else r"\textbf" * ("bold" in block.style)
        )
        return f"{command}{{{_prose(block.text)}}}"
    return _table(block) if block.headers else _matrix(block)


def _table(table: Table) -> str:
    head, *rows = (" & ".join(map(_prose, row)) + r" \\" for row in (table.headers, *table.rows))
    begin = rf"\fitted{{\begin{{tabular}}{{{'l' * len(table.headers)}}}"
    return "\n".join([begin, head + r" \hline", *rows, r"\end{tabular}}"])


def _matrix(table: Table) -> str:
    rows = " \\\\\n".join(" & ".join(map(_formula, row)) for row in table.rows)
    body = f"$\\begin{{bmatrix}}\n{rows}\n\\end{{bmatrix}}$"
    return f"\\fitted{{{_prose(table.title)} $=$ {body}}}"


def document(title: str, notes: Sequence[str], blocks: Sequence[Block]) -> str:
    """A whole document. The title and the notes under it may be any text.

    In the blocks, mathematics stands between backticks, a table without headers is a matrix of
    formulas, and a paragraph in the style `HEADING` starts a section.
    """
    top = [rf"{{\Large\bfseries {escaped(title)}\par}}", *map(escaped, notes)]
    body = map(_block, blocks)
    return "\n\n".join([_PREAMBLE, *top, *body, "\\end{document}\n"])
