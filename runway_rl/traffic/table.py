"""Finding a table's header, and reading the wanted columns of a large file in little memory."""

import csv
import functools
import io
import itertools
import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any, NamedTuple, TextIO

import numpy as np

from runway_rl.core.arrays import Array, Flags
from runway_rl.core.errors import InputError, unknown
from runway_rl.core.files import PathLike
from runway_rl.traffic.text import HEAD_CHARACTERS, open_text

MAX_ROWS = 2_000_000
"""Rows kept from one file. Those about other airports do not count."""
Vocabulary = Mapping[str, str]
"""For each role, the plain names that its column goes by, best first and separated by spaces."""
Test = Callable[[str], Any]

_PADDING = " \t\n\0'"
_LONGEST_LINE = 2**20
_HEADER_LINES = 100
_MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "--", "\\n"])
_TOTAL = re.compile(r"\W*(grand |sub)?totals?\b", re.IGNORECASE)
_REMARK = re.compile(r"\W*(grand |sub)?(totals?|sum|source|notes?)\b|#", re.IGNORECASE)


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]", "", tidy(name).lower())


def tidy(cell: str) -> str:
    """Without padding, invisible characters and full-width forms."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
        cell = "".join(character for character in cell if unicodedata.category(character) != "Cf")
    return cell.strip(_PADDING)


def quoted(text: str) -> str:
    text = "".join(character if character.isprintable() else " " for character in text[:60])
    return f'"{text[:57]}..."' if len(text) == 60 else f'"{text}"'


class Column(NamedTuple):
    """Row `r` holds `values[codes[r]]`, so each distinct text is parsed once. Missing values are empty."""

    name: str
    values: list[str]
    codes: Array


@dataclass
class Table:
    source: PathLike
    columns: dict[str, Column]
    lines: Array
    """The line of the file on which each row ends."""
    unwanted: int = 0
    remarks: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, role: str) -> bool:
        """Whether the column is there, with at least one value."""
        return role in self.columns and any(self.columns[role].values)

    def parse(self, role: str, convert: Callable[[str], Any], missing: Any = np.nan) -> Array:
        """A value for every row, of the type of `missing`. `convert` raises ValueError with the cause."""
        kind = object if isinstance(missing, str) else type(missing)
        if role not in self.columns:
            return np.full(len(self), missing, kind)
        column, parsed = self.columns[role], []
        for code, text in enumerate(column.values):
            try:
                parsed.append(convert(text) if text else missing)
            except ValueError as error:
                raise self.error(role, column.codes == code, str(error)) from None
        return np.array(parsed, kind)[column.codes]

    def cell(self, role: str, rows: Flags) -> str:
        """The line, column and text of the first of these rows, for a message."""
        column, row = self.columns[role], int(np.argmax(rows))
        return f"line {self.lines[row]}: {column.name} {quoted(column.values[column.codes[row]])}"

    def error(self, role: str, rows: Flags, cause: str) -> InputError:
        return InputError(f"{self.source}: {self.cell(role, rows)} {cause}")


class Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]
    places: dict[str, int]


class TableFile:
    """An open table whose header has been found."""

    def __init__(self, source: PathLike, text: TextIO, vocabulary: Mapping[str, list[str]]) -> None:
        head = text.read(HEAD_CHARACTERS) + text.readline(_LONGEST_LINE)
        if not head.strip():
            raise InputError(f"{source}: the file is empty")
        self.source, self.header = source, _find_header(head, vocabulary)
        rest = iter(functools.partial(text.readline, _LONGEST_LINE), "")
        self._lines = itertools.islice(itertools.chain(io.StringIO(head), rest), self.header.line, None)
        self._remarks: list[str] = []
        self._footer: str | None = None

    def __contains__(self, role: str) -> bool:
        return role in self.header.places

    def lacking(self, what: str, advice: str = "") -> InputError:
        names = [quoted(name) for name in self.header.names if name]
        shown = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
        return InputError(f"{self.source}: line {self.header.line}: no column for {what} in {shown}{advice}")

    def read(
        self, roles: Iterable[str], key: str, is_data: Test, wanted: tuple[Sequence[str], Test] | None = None
    ) -> Table:
        """Two or more columns of the rows whose `key` cell `is_data`.

        `wanted` is one or two roles and a test; a row is then kept only if one of those cells passes.
        """
        places = {role: self.header.places[role] for role in roles if role in self}
        self._refuse_twins(places.values())
        lines, self._unwanted = array("i"), 0
        rows = self._rows(lines, self.header.places[key], is_data, wanted)
        # Each distinct text gets a number, and no Python code runs for a single cell.
        numbers: dict[str, int] = defaultdict(itertools.count().__next__)
        cells = itertools.chain.from_iterable(map(itemgetter(*places.values()), rows))
        codes = np.fromiter(map(numbers.__getitem__, cells), np.intc).reshape(-1, len(places))
        texts = _values(numbers)
        del numbers
        columns = {
            role: _column(self.header.names[place], texts, column)
            for (role, place), column in zip(places.items(), codes.T, strict=True)
        }
        return Table(self.source, columns, np.frombuffer(lines, np.intc), self._unwanted, self._remarks)

    def _rows(
        self, lines: "array[int]", key: int, is_data: Test, wanted: tuple[Sequence[str], Test] | None
    ) -> Iterator[list[str]]:
        header, cached = self.header, functools.lru_cache(2**14)
        width, data = len(header.names), cached(lambda cell: is_data(tidy(cell)))
        is_total = cached(_TOTAL.match)
        if wanted:
            first, last = header.places[wanted[0][0]], header.places[wanted[0][-1]]
            passes = cached(lambda cell: wanted[1](tidy(cell)))
        reader = csv.reader(self._lines, delimiter=header.delimiter, skipinitialspace=True, strict=True)
        line = header.line
        try:
            for row in reader:
                line = header.line + reader.line_num
                if len(row) <= key or not data(row[key]) or (key and is_total(row[0])):
                    self._skip(row, line, key)
                    continue
                if self._footer:
                    raise InputError(self._footer)
                if len(row) != width and (len(row) < width or "".join(row[width:]).strip()):
                    raise InputError(
                        f"{self.source}: line {line}: {len(row)} fields where the header has {width}; "
                        "the row is cut short or has a stray separator"
                    )
                if not wanted or passes(row[first]) or passes(row[last]):
                    lines.append(line)
                    if len(lines) > MAX_ROWS:
                        raise InputError(f"{self.source}: more than {MAX_ROWS:,} rows; use a shorter period")
                    yield row
                else:
                    self._unwanted += 1
        except csv.Error as error:
            raise InputError(f"{self.source}: line {line + 1}: a quote is out of place ({error})") from error

    def _skip(self, row: list[str], line: int, key: int) -> None:
        """Pass over blank rows, repeated headers and remarks. A row that may be damaged data is an error."""
        cells, names = [cell for cell in map(tidy, row) if cell], self.header.names
        if not cells or cells == [name for name in names if name]:
            return
        if len(cells) > 1 and not _REMARK.match(cells[0]):
            found = quoted(row[key] if key < len(row) else "")
            complaint = f"{self.source}: line {line}: {names[key]} {found} is not a valid entry"
            if len(row) >= len(names) and len(cells) > len(names) / 2:
                raise InputError(complaint)
            self._footer = self._footer or complaint
        if len(self._remarks) < 5:
            self._remarks.append(f"Line {line} was skipped as a remark: {quoted(' '.join(cells))}.")

    def _refuse_twins(self, places: Iterable[int]) -> None:
        names = [*map(plain_name, self.header.names)]
        for place in places:
            if names.count(names[place]) > 1:
                name = quoted(self.header.names[place])
                raise InputError(f"{self.source}: line {self.header.line}: two columns are called {name}")


@contextmanager
def open_table(
    path: PathLike, vocabulary: Vocabulary, columns: Mapping[str, str] | None = None
) -> Iterator[TableFile]:
    """`columns` gives the file's own name for a role, in place of the usual ones."""
    columns = columns or {}
    own = {role: [plain_name(name)] for role, name in columns.items()}
    for role in own.keys() - vocabulary.keys():
        raise InputError(f"--column: {unknown('role', role, vocabulary)}")
    usual = {
        role: [n for n in names.split() if [n] not in own.values()] for role, names in vocabulary.items()
    }
    names = usual | own
    with open_text(path, lambda head: len(_find_header(head, names).places)) as text:
        file = TableFile(path, text, names)
        for role, name in columns.items():
            if role not in file:
                raise file.lacking(quoted(name))
        yield file


def _column(name: str, texts: list[str], codes: Array) -> Column:
    """A column with only the texts that occur in it."""
    used = np.zeros(len(texts), np.bool_)
    used[codes] = True
    values = [texts[code] for code in np.flatnonzero(used).tolist()]
    return Column(name, values, (np.cumsum(used, dtype=np.intc) - 1)[codes])


def _values(cells: Iterable[str]) -> list[str]:
    cells = (cell.strip(_PADDING) if cell.isascii() else tidy(cell) for cell in cells)
    return ["" if len(cell) < 5 and cell.lower() in _MISSING else cell for cell in cells]


def _find_header(head: str, vocabulary: Mapping[str, list[str]]) -> Header:
    """The first line, and the separator, with the most recognised names."""
    best, best_score = Header(1, ",", [], {}), (-1, False)
    for number, line in enumerate(head.split("\n")[:_HEADER_LINES], 1):
        for delimiter in [mark for mark in ",;\t|" if mark in line] or [","]:
            cells = next(csv.reader([line[:HEAD_CHARACTERS]], delimiter=delimiter, skipinitialspace=True))
            names = [*map(tidy, cells)]
            while names and not names[-1]:
                names.pop()
            index = {plain_name(name): place for place, name in enumerate(names)}
            places = {}
            for role, usual in vocabulary.items():
                if found := [index[name] for name in usual if name in index]:
                    places[role] = found[0]
            if (score := (len(places), len(names) > 1)) > best_score:
                best, best_score = Header(number, delimiter, names, places), score
    return best
