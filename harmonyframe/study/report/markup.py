"""Tables as Markdown and LaTeX. Whatever a name holds, it stays text."""

import html
import re
import unicodedata
from collections.abc import Iterator, Sequence

from harmonyframe.study.report.figures import in_rows
from harmonyframe.study.report.tables import Cell, ReportTable

_LATEX = {char: f"\\{char}" for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    # Braces keep these from joining their neighbours, or a line break before them.
    **{char: f"{{{char}}}" for char in "[]*"},
    "-": "-{}",
    ",": ",{}",
    "\u2013": "--",
    "\u2014": "---",
    "\u2212": "$-$",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
_GREEK_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_LATEX |= {
    unicodedata.lookup(f"greek {case} letter {name.lower().replace('lambda', 'lamda')}"): f"$\\{name}$"
    for case, names in (("small", _GREEK), ("capital", _GREEK_CAPITALS))
    for name in names.split()
}
_NOT_IN_T1 = set("\u0126\u0127\u0138\u013f\u0140\u0149\u0166\u0167\u017f")
_PREAMBLE = r"""% Compile with pdflatex, twice. A copied table needs array, booktabs and longtable, and T1 fonts.
\documentclass[a4paper]{article}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage[margin=15mm]{geometry}
\usepackage{array,booktabs,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\setlength{\tabcolsep}{4pt}
\setlength{\LTcapwidth}{\textwidth}
\begin{document}
\raggedright
"""
_LINE_LETTERS = 120
"""About how many small letters fit across the page."""
_MEANS_ACROSS, _ON_ONE_LINE = 7, 4
"""The most algorithms side by side, and the most for which a mean and its deviation share a line."""
_FLOAT_LINES, _NARROW = 45, 10


def markdown_text(text: str) -> str:
    """`text` on one line, with everything escaped that Markdown could act on."""
    text = re.sub(r"[\\`*\[\]|#{}]|(?<![^\W_])_|_(?![^\W_])|^[-+]", r"\\\g<0>", " ".join(text.split()))
    text = re.sub(r"^(\d+)([.)])(?= |$)", lambda match: f"{match[1]}\\{match[2]}", text)
    return re.sub(r"[<>&$~]", lambda match: html.escape(match[0]) if match[0] in "<>&" else f"&#{ord(match[0])};", text)


def markdown(title: str, paragraphs: Sequence[str], tables: Sequence[ReportTable]) -> str:
    """A document."""
    blocks = [f"# {markdown_text(title)}", *map(markdown_text, paragraphs)]
    for table in tables:
        lines = [list(map(markdown_text, table.header)), ["---:" if number else "---" for number in table.numeric]]
        for row in table.rows:
            if isinstance(row, str):
                lines.append([f"*{markdown_text(row)}*", *[""] * (len(table.header) - 1)])
            else:
                lines.append([_markdown_cell(cell) for cell in row])
        grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        blocks += [f"## {markdown_text(table.title)}", grid, markdown_text(table.note)]
    return "\n\n".join(blocks) + "\n"


def _markdown_cell(cell: Cell) -> str:
    text = cell.text if cell.number else markdown_text(cell.text)
    return f"{f'**{text}**' if cell.strong else text} {cell.aside}".strip() + _remark(cell)


def _remark(cell: Cell) -> str:
    return f" ({cell.remark})" * bool(cell.remark)


def latex_text(text: str) -> str:
    """`text` for pdflatex. A character that its fonts lack is shown as its code point."""
    return "".join(map(_latex_character, unicodedata.normalize("NFC", " ".join(text.split()))))


def _latex_character(char: str) -> str:
    if char in _LATEX:
        return _LATEX[char]
    return char if char < "\u0180" and char.isprintable() and char not in _NOT_IN_T1 else f"{{[}}U+{ord(char):04X}{{]}}"


def latex(title: str, paragraphs: Sequence[str], tables: Sequence[ReportTable]) -> str:
    """A document that compiles as it is."""
    blocks = [f"\\section*{{{latex_text(title)}}}", *map(latex_text, paragraphs)]
    blocks += ["\n".join(_latex_means(table) if table.means else _latex_table(table)) for table in tables]
    return _PREAMBLE + "\n\n".join(blocks) + "\n\\end{document}\n"


def _latex_means(table: ReportTable) -> Iterator[str]:
    """A float, which a paper with two columns takes too. Algorithms that do not fit across go on in further blocks."""
    rows = [row for row in table.rows if not isinstance(row, str)]
    blocks = in_rows(range(1, len(table.header)), _MEANS_ACROSS)
    lines = []
    for block in blocks:
        names = " & ".join(_breakable(table.header[i]) for i in (0, *block))
        body = [" & ".join(_latex_mean(row[i]) for i in (0, *block)) + r" \\" for row in rows]
        if len(table.header) > 2:
            body[-1] = f"\\midrule\n{body[-1]}"  # the totals
        lines.append([f"\\toprule\n{names} \\\\\n\\midrule", *body, r"\bottomrule"])
    across = max(len(blocks[0]), _ON_ONE_LINE)
    height = len(rows) * (1 if across == _ON_ONE_LINE else 2)
    width = rf"\dimexpr(0.86\textwidth-{2 * across + 2}\tabcolsep)/{across}\relax"
    small = r"\scriptsize\setlength{\tabcolsep}{2pt}"
    first = r">{\raggedright\arraybackslash}p{0.13\textwidth}"
    other = rf">{{\centering\arraybackslash}}p{{{width}}}"
    caption = f"\\caption{{{latex_text(f'{table.title}. {table.note}')}}}"
    if height > _FLOAT_LINES:
        for block, (head, *body) in zip(blocks, lines, strict=True):
            yield f"{{{small}\n\\begin{{longtable}}{{{first}{other * len(block)}}}\n{caption} \\\\"
            yield from (f"{head}\n\\endfirsthead\n{head}\n\\endhead", *body, r"\end{longtable}}")
        return
    for part in in_rows(range(len(blocks)), max(1, _FLOAT_LINES // (height + 3))):
        yield f"\\begin{{table*}}[htbp]\n\\centering\n{caption}\n\\smallskip{small}"
        for b in part:
            yield from (f"\\begin{{tabular}}{{{first}{other * len(blocks[b])}}}", *lines[b], r"\end{tabular}\par")
        yield r"\end{table*}"


def _breakable(name: str) -> str:
    """`name` for a narrow column. A long one can break at its punctuation: never in a number, and at last after =."""
    if len(name) < _NARROW:
        return latex_text(name)
    return re.sub(r"[(_]|\.(?!\d)", r"\g<0>\\allowbreak{}", latex_text(name)).replace("=", r"=\penalty50{}")


def _latex_mean(cell: Cell) -> str:
    if not cell.number:
        return _breakable(cell.text)
    text, aside = (part.replace("-", "\\mbox{-}").replace("\u2212", "$-$") for part in (cell.text, cell.aside))
    text = re.sub(r"^\\mbox\{-\}", "$-$", text).replace("inf", r"$\infty$")
    aside = re.sub(r"[+=]$", r"$\g<0>$", aside).replace(" ", "~")
    return (f"\\textbf{{{text}}} {aside}" if cell.strong else f"{text} {aside}").strip() + _remark(cell)


def _latex_table(table: ReportTable) -> Iterator[str]:
    numeric, rows = table.numeric, [row for row in table.rows if not isinstance(row, str)]
    widths = [
        max(map(len, (name, *(row[i].text + _remark(row[i]) for row in rows)))) + 3
        for i, name in enumerate(table.header)
    ]
    room = max(20, _LINE_LETTERS - sum(w + 1 for w, number in zip(widths, numeric, strict=True) if number))
    words = [min(w, room) for w, number in zip(widths, numeric, strict=True) if not number]
    wrap = sum(w for w, number in zip(widths, numeric, strict=True) if not number) > room
    columns = "".join(
        "r" if number else _paragraph((min(w, room) + 8) / (sum(words) + 8 * len(words)) * room) if wrap else "l"
        for w, number in zip(widths, numeric, strict=True)
    )
    yield f"{{\\footnotesize\n\\begin{{longtable}}{{{columns}}}"
    header = f"\\toprule\n{' & '.join(map(latex_text, table.header))} \\\\"
    yield f"\\caption{{{latex_text(f'{table.title}. {table.note}')}}} \\\\"
    yield f"{header}\n\\endfirsthead\n{header}\n\\midrule\n\\endhead"
    for index, row in enumerate(table.rows):
        if isinstance(row, str):
            span = "l" if len(row) < _LINE_LETTERS else _paragraph(_LINE_LETTERS)
            yield f"\\midrule\n\\multicolumn{{{len(widths)}}}{{{span}}}{{\\itshape {latex_text(row)}}} \\\\*"
        else:
            yield "\\midrule\n" * (not index) + " & ".join(map(_latex_cell, row)) + " \\\\"
    yield "\\bottomrule\n\\end{longtable}}"


def _paragraph(letters: float) -> str:
    return f">{{\\raggedright\\arraybackslash}}p{{{0.9 * letters / _LINE_LETTERS:.2f}\\textwidth}}"


def _latex_cell(cell: Cell) -> str:
    if not cell.number or cell.text == "n/a":
        return (f"\\textbf{{{latex_text(cell.text)}}}" if cell.strong else latex_text(cell.text)) + _remark(cell)
    text = re.sub(r"e([-+]\d+)", lambda match: f"{{\\times}}10^{{{int(match[1])}}}", cell.text)
    text = text.replace("inf", r"\infty")
    return f"$\\mathbf{{{text}}}$" if cell.strong else f"${text}$"
