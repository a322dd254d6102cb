"""The sections of a CBF file, as they are written."""

from collections.abc import Callable
from functools import cache

from dikin.errors import InputError
from dikin.formats import blocks
from dikin.formats.cbf.cones import Cone, PowerWeights, parse_cone
from dikin.formats.source import LineError, Source, quote
from dikin.formats.table import Table
from dikin.formats.text import Text
from dikin.formats.words import comma_hint, is_maximize, parse_count, parse_number
from dikin.sets.symmetric.packing import triangle_size

LATEST_VERSION = 4
TABLE_FIELDS = {
    "INT": ("variable",),
    "OBJACOORD": ("variable", "value"),
    "OBJFCOORD": ("PSDVAR", "row", "column", "value"),
    "ACOORD": ("constraint", "variable", "value"),
    "BCOORD": ("constraint", "value"),
    "FCOORD": ("constraint", "PSDVAR", "row", "column", "value"),
    "HCOORD": ("PSDCON", "variable", "row", "column", "value"),
    "DCOORD": ("PSDCON", "row", "column", "value"),
}


class Sections:
    """Reads the whole file into `maximize`, `offset`, `cones`, `orders` and `tables`."""

    def __init__(self, source: Source) -> None:
        self.maximize, self.offset = False, 0.0
        self.cones: dict[str, list[Cone]] = {"VAR": [], "CON": []}
        self.orders: dict[str, list[int]] = {"PSDVAR": [], "PSDCON": []}
        self.tables: dict[str, Table] = {}
        self._source, self._text = source, Text(source, "#")
        self._taken, self._keyword = 0, ""
        self._weights: PowerWeights = {}
        try:
            self._parse_sections()
        except LineError:
            raise
        except InputError as error:
            raise LineError(self._line, error) from None
        # The lines take more memory than all that is made of them.
        self._text.lines.clear()

    def _parse_sections(self) -> None:
        parsers: dict[str, Callable[[], None]] = {
            "VER": self._version,
            "OBJSENSE": self._sense,
            "OBJBCOORD": self._offset,
            **dict.fromkeys(("POWCONES", "POW*CONES"), self._power_weights),
            **dict.fromkeys(self.cones, self._cones),
            **dict.fromkeys(self.orders, self._orders),
            **dict.fromkeys(TABLE_FIELDS, self._table),
        }
        seen: set[str] = set()
        while self._taken < len(self._text.lines):
            found = " ".join(_split(self._take(1)[0]))
            keyword = found.upper()
            if not seen and keyword != "VER":
                raise InputError(f"a CBF file starts with VER, not {quote(found)}")
            if keyword == "CHANGE":
                self._source.doubts.append(f"line {self._line}: CHANGE and all after it is ignored")
                break
            if keyword not in parsers:
                raise InputError(
                    f"expected a keyword after the {self._keyword} section, "
                    f"but found {quote(found)}"
                )
            if keyword in seen:
                raise InputError(f"there is a second {keyword} section")
            seen.add(keyword)
            self._keyword = keyword
            parsers[keyword]()
        if "OBJSENSE" not in seen or not seen & {"VAR", "PSDVAR"}:
            raise InputError("the file ends without both OBJSENSE and variables (VAR or PSDVAR)")

    @property
    def _line(self) -> int:
        return self._text.numbers[self._taken - 1]

    def _take(self, count: int) -> list[str]:
        if count > len(self._text.lines) - self._taken:
            raise LineError(
                self._text.numbers[-1],
                f"the file ends inside the {self._keyword} section: "
                "it is truncated, or the section's count is too large",
            )
        self._taken += count
        return self._text.lines[self._taken - count : self._taken]

    def _words(self, line: str, count: int) -> list[str]:
        words = _split(line)
        if len(words) != count:
            raise InputError(
                f"expected {count} field{'s' * (count > 1)} in {self._keyword}, "
                f"but found {quote(line.strip())}{comma_hint(line)}"
            )
        return words

    def _word(self) -> str:
        return self._words(self._take(1)[0], 1)[0]

    def _counts(self, count: int) -> list[int]:
        words = self._words(self._take(1)[0], count)
        return [parse_count(word, f"a size in {self._keyword}") for word in words]

    def _version(self) -> None:
        version = parse_count(self._word(), "the version")
        if not 1 <= version <= LATEST_VERSION:
            raise InputError(f"CBF version {version} is not one of 1 to {LATEST_VERSION}")

    def _sense(self) -> None:
        self.maximize = is_maximize(self._word())

    def _offset(self) -> None:
        self.offset = parse_number(self._word())

    def _power_weights(self) -> None:
        count, total = self._counts(2)
        header = self._line
        table = [[self._weight() for _ in range(self._counts(1)[0])] for _ in range(count)]
        self._check_total(header, total, sum(map(len, table)))
        self._weights[self._keyword.removesuffix("CONES")] = table

    def _weight(self) -> float:
        weight = parse_number(self._word())
        if weight <= 0:
            raise InputError(f"the exponents of a power cone must be positive, not {weight}")
        return weight

    def _cones(self) -> None:
        total, count = self._counts(2)
        header = self._line
        blocks.require_dimension(total, f"line {header}: {self._keyword} of size {total}")

        @cache
        def cone_on(line: str) -> Cone:
            name, size = self._words(line, 2)
            return parse_cone(name, parse_count(size, "the size of a cone"), self._weights)

        cones = [cone_on(self._take(1)[0]) for _ in range(count)]
        self._check_total(header, total, sum(cone.size for cone in cones))
        self.cones[self._keyword] = cones

    def _check_total(self, header: int, declared: int, found: int) -> None:
        if found != declared:
            cause = f"{self._keyword} declares {declared} entries, but its sizes add up to {found}"
            raise LineError(header, cause)

    def _orders(self) -> None:
        (count,) = self._counts(1)
        header = self._line
        orders = [self._counts(1)[0] for _ in range(count)]
        if 0 in orders:
            raise LineError(header, f"{self._keyword} has a matrix of order 0")
        blocks.require_dimension(
            sum(map(triangle_size, orders)),
            f"line {header}: {self._keyword} of order {max(orders, default=0)}",
        )
        self.orders[self._keyword] = orders

    def _table(self) -> None:
        (count,) = self._counts(1)
        if self._keyword == "INT" and count:
            self._source.admit_integers(self._line)
        lines = self._take(count)
        numbers = self._text.numbers[self._taken - count : self._taken]
        self.tables[self._keyword] = Table(lines, numbers, TABLE_FIELDS[self._keyword], _split)


def _split(line: str) -> list[str]:
    return line.partition("#")[0].split()
