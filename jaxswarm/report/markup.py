"""Tables as Markdown and LaTeX. Whatever a cell holds stays text."""

import html
import re
from collections.abc import Callable, Iterator, Mapping

from jaxswarm.report.tables import Table, show

_LINE = 150  # characters that fit across a landscape page
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # would be read as options of \\
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "±": r"\textpm{}",
}


def markdown(table: Table) -> str:
    header, *rows = _cells(table, _markdown_text, "**{}**")
    rule = ["---" if words else "---:" for words in _wordy(table)]
    lines = ["| " + " | ".join(row) + " |" for row in (header, rule, *rows)]
    return "\n".join(
        [f"### {_markdown_text(table.title)}", "", *lines, "", _markdown_text(table.note), ""]
    )


def latex(table: Table) -> str:
    """Needs booktabs and longtable. A table too wide for a page continues in another."""
    header, *rows = _cells(table, _latex_text, r"\textbf{{{}}}")
    wordy, parts = _wordy(table), list[str]()
    for columns in _pages(table):
        top, *lines = (" & ".join(row[i] for i in columns) + r" \\" for row in (header, *rows))
        caption = f"{table.title}, continued." if parts else f"{table.title}. {table.note}"
        opening = r"\begin{longtable}{" + "".join("l" if wordy[i] else "r" for i in columns) + "}"
        parts += [opening, rf"\caption{{{_latex_text(caption.strip())}}} \\"]
        parts += [r"\toprule", top, r"\midrule\endfirsthead\toprule", top, r"\midrule\endhead"]
        parts += [*lines, r"\bottomrule", r"\end{longtable}", ""]
    return "\n".join(parts)


def latex_document(tables: Mapping[str, str]) -> str:
    """Inputs the files with these names and contents. pdfLaTeX shows a rare letter by its code."""
    rare = sorted({ord(c) for text in tables.values() for c in text if ord(c) > 255})
    return "\n".join(
        [
            r"\documentclass{article}",
            r"\usepackage[landscape,margin=15mm]{geometry}",
            r"\usepackage{booktabs,longtable,iftex}",
            r"\setlength{\LTcapwidth}{0.8\textwidth}",
            r"\ifPDFTeX\usepackage[T1]{fontenc}",
            *(rf"\DeclareUnicodeCharacter{{{code:04X}}}{{(U+{code:04X})}}" for code in rare),
            r"\fi",
            r"\begin{document}\footnotesize",
            *(rf"\input{{{name}}}" for name in tables),
            r"\end{document}",
            "",
        ]
    )


def _markdown_text(text: str) -> str:
    return html.escape(re.sub(r"[\\`*_\[\]|~$#]", r"\\\g<0>", text), quote=False)


def _latex_text(text: str) -> str:
    escaped = "".join(_LATEX.get(c, c) for c in text if c.isprintable())
    unit = r"(\([a-z]{1,2})\\textasciicircum\{\}(\d)\)"  # such as (mm^2)
    escaped = re.sub(unit, r"\1\\textsuperscript{\2})", escaped)
    return re.sub("-(?=-)", "-{}", escaped)


def _cells(table: Table, escape: Callable[[str], str], emphasis: str) -> list[list[str]]:
    return [
        [
            (emphasis if (i, j) in table.marked else "{}").format(escape(show(v, table.digits)))
            for j, v in enumerate(row)
        ]
        for i, row in enumerate([table.header, *table.rows], -1)
    ]


def _wordy(table: Table) -> list[bool]:
    return [all(isinstance(row[i], str) for row in table.rows) for i in range(len(table.header))]


def _pages(table: Table) -> Iterator[list[int]]:
    widths = [
        max(len(show(v, table.digits)) for v in column) + 3
        for column in zip(table.header, *table.rows, strict=True)
    ]
    columns = keys = list(range(table.keys))
    for i in range(table.keys, len(widths)):
        if columns != keys and sum(widths[k] for k in (*columns, i)) > _LINE:
            yield columns
            columns = keys
        columns = [*columns, i]
    yield columns
