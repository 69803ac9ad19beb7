"""The labels of a table's nodes or members."""

import re
from collections.abc import Collection

from jaxswarm.errors import InputError
from jaxswarm.files.headings import Column, Role, listed
from jaxswarm.files.tables import Table
from jaxswarm.truss.model.fields import read_label

NUMBERING = "(?:id|no|nr|num|number|label|name|tag|index)"


def id_role(things: str) -> Role:
    """`things` is a pattern of the words for what a row describes."""
    named = f"id|(?:{things})s?{NUMBERING}?|{NUMBERING}(?:of)?(?:{things})|uniquename"
    return Role((named, "no|nr|num|number|label|name|tag|n"), required=False)


def read_ids(table: Table, used: Collection[Column], cited: Collection[str]) -> list[str]:
    """Each row's label. Which column holds it must follow from its heading and what is `cited`."""
    if "id" in table.choices:
        column = table.find("id")
    else:
        places = {column.place for column in used}
        free = [c for c in table.free() if c.place not in places and any(c.cells)]
        free = [c for c in free if c.place < min(places) or not _is_remark(c, cited)]
        column = _id_column(table, free, cited)
    table.use("id", column or "(none)", "" if column else "rows numbered from 1")
    labels = [read_label(text) for text in table.texts("id", column)] if column else _rows(table)
    seen = set()
    for row, label in enumerate(labels):
        if label in seen:
            raise InputError(f"{table.at(row)} repeats the id {label}; change it")
        seen.add(label)
    return labels


def _is_remark(column: Column, cited: Collection[str]) -> bool:
    """Whether it is too far from telling the rows apart to be labels with a slip in them."""
    labels, rows = {read_label(cell) for cell in column.cells if cell}, len(column.cells)
    if len(labels) == rows or column.stem.lower() == "id":
        return False
    return labels.isdisjoint(cited) if cited else len(labels) <= rows / 2


def _rows(table: Table, first: int = 1) -> list[str]:
    return [str(first + row) for row in range(len(table.lines))]


def _id_column(table: Table, free: list[Column], cited: Collection[str]) -> Column | None:
    """None stands for the numbers of the rows."""
    labels: dict[Column | None, list[str]] = {c: [read_label(t) for t in c.cells] for c in free}
    labels[None] = _rows(table)

    def fits(column: Column | None) -> bool:
        known = set(labels[column])
        if len(known) < len(table.lines) or "" in known:
            return False
        # With sectors, 3+ and 3@2 are copies of 3.
        return all(c in known or re.sub(r" *[+-]\d*$|@.*", "", c) in known for c in cited)

    ranks = {column: table.roles["id"].rank(column) for column in free}
    named, generic = ([c for c in free if ranks[c] == rank] for rank in (0, 1))
    named.sort(key=lambda column: column.stem.lower() != "id")
    indexes = [column for column in free if column.is_index]
    own_indexes = [column for column in indexes if labels[column] != _rows(table, 0)]
    if not cited:  # the labels are only shown
        return next(iter([*named, *generic, *filter(fits, own_indexes)]), None)
    unknown = [column for column in free if ranks[column] is None and not column.is_index]
    found: list[Column | None] = [*filter(fits, named)]
    if not found and any(map(fits, generic)):
        found = [*filter(fits, generic + unknown)]
    elif not found:
        by_row = [] if named or generic or any(map(fits, own_indexes)) else [None]
        found = [*filter(fits, [*indexes, *unknown, *by_row])]
        if found == [None]:  # a slip in a first column of labels must not renumber the rows
            first = [c for c in free[:1] if c.place == 0 and labels[c] != _rows(table, 0)]
            found += [c for c in first if len({*cited} - {*labels[c]}) <= max(1, len(cited) // 10)]
    if len({tuple(labels[column]) for column in found}) > 1:
        columns = [column for column in found if column]
        rows = f" or the row's number ({table.how('id', False)})" * (None in found)
        raise table.doubt("id", f"the id could be {listed(columns)}{rows}", *columns)
    # If none fits, the truss will say which label it lacks.
    return next(iter(found or [*named, *generic, *own_indexes]), None)
