"""Reading LP files."""

import math
from collections.abc import Callable

from dikin.errors import InputError
from dikin.formats.lp.tokens import Token, tokens
from dikin.formats.rows.content import Content, Entries, QuadraticPart, parse_limit
from dikin.formats.rows.export import distinct
from dikin.formats.rows.problem import build_problem
from dikin.formats.source import LineError, Source, quote
from dikin.formats.text import Decoded
from dikin.formats.words import parse_number
from dikin.model.problem import Problem

INFINITE_WORDS = ("inf", "infinity")
MIRRORED = {"L": "G", "G": "L", "E": "E"}
SIGNS = ("+", "-")


def read_lp(source: Source) -> Problem:
    text = Decoded(source)
    return build_problem(_Parser(text).parse(), source, text.guessed_encoding)


class _Parser:
    """Recursive descent, with one token of lookahead. Row 0 is the objective."""

    def __init__(self, text: Decoded) -> None:
        self._content = Content(objective=0, adds_repeats=True)
        self._tokens = tokens(text, self._content.columns)
        self._labels: list[str | None] = []
        self._last = self._next = Token("", "", 0)
        self._advance()

    def parse(self) -> Content:
        if not self._next.kind:
            raise InputError("the file is empty")
        try:
            self._objective()
            self._sections()
        except LineError:
            raise
        except InputError as error:
            raise LineError(self._last.line, error) from None
        if not self._content.columns:
            raise LineError(self._last.line, "the file has no variables")
        self._name_rows()
        return self._content

    def _sections(self) -> None:
        parsers: dict[str, Callable[[], object]] = {
            "rows": self._row,
            "bounds": self._bound,
            "integers": self._integer,
            "binaries": self._binary,
            "semicontinuous": self._semicontinuous,
        }
        while (section := self._expect("section", "+, - or a section").text) != "end":
            if section in ("minimize", "maximize"):
                raise InputError("there is a second objective")
            while self._next.kind not in ("section", ""):
                if section not in parsers:
                    raise InputError("this section holds constraints that are not convex")
                parsers[section]()
        if self._next.kind:
            self._content.doubts["the text after End is ignored"] = self._next.line
        # Only its end shows that a compressed file is whole.
        for _ in self._tokens:
            pass

    def _objective(self) -> None:
        first = self._next
        if first.kind != "section" or first.text not in ("minimize", "maximize"):
            cause = f"an LP file starts with Minimize or Maximize, not {quote(first.text)}"
            raise LineError(first.line, cause)
        self._content.maximize = self._advance().text == "maximize"
        self._start_row()
        self._content.row_types.append("N")
        self._content.rhs[0] = -self._expression(0)[0]
        keywords = "integers", "binaries", "semicontinuous"
        if self._last.kind == "number" and self._next.text in keywords:
            cause = "this keyword could be a variable; put it on the line of its coefficient"
            raise LineError(self._next.line, cause)

    def _start_row(self) -> int:
        self._labels.append(self._advance().text if self._next.kind == "label" else None)
        return len(self._labels) - 1

    def _row(self) -> None:
        """expression ≤ number, number ≤ expression, or number ≤ expression ≤ number."""
        content, row = self._content, self._start_row()
        empty = self._next.kind == "relation"
        constant, has_variables = self._expression(row, may_be_limit=True)
        relation = self._relation()
        if has_variables or empty:
            limits = [(relation, self._limit() - constant)]
        else:
            limit, (constant, has_variables) = constant, self._expression(row, may_be_limit=True)
            limits = [(MIRRORED[relation], limit - constant)]
            if has_variables and self._next.kind == "relation":
                limits.append((self._relation(), self._limit() - constant))
            elif not has_variables:
                limits = [(relation, constant - limit)]
        if self._next.line == self._last.line and self._next.kind not in ("label", "section", ""):
            raise self._unexpected("a new line after the number that ends a constraint")
        content.row_types.append(limits[0][0])
        content.rhs[row] = limits[0][1]
        if len(limits) == 2:
            if (sides := dict(limits)).keys() != {"L", "G"}:
                raise InputError("the two relations of a range must both be <= or both be >=")
            content.limits[row] = sides["G"], sides["L"]
        if any(math.isnan(limit) for _, limit in limits):
            raise InputError("both sides of this constraint are infinite")

    def _expression(self, row: int, may_be_limit: bool = False) -> tuple[float, bool]:
        """Stores the terms, and gives the constant and whether there was a variable."""
        constant, has_variables, first = 0.0, False, True
        while self._next.kind in SIGNS or (first and self._next.kind in ("number", "name", "[")):
            sign, number = self._sign(), None
            if self._next.kind == "number" or self._is_infinity():
                number = self._advance().text
            if self._next.kind == "*" and number is not None:
                self._advance()
                if self._next.kind != "name":
                    raise self._unexpected("a variable")
            if self._next.kind == "[" or self._next.kind == "name" or number is None:
                self._term(row, sign * (1.0 if number is None else parse_number(number)))
                has_variables = True
            elif may_be_limit and first and self._next.kind not in SIGNS:
                constant = sign * parse_limit(number)
            else:
                constant += sign * parse_number(number)
            first = False
        return constant, has_variables

    def _term(self, row: int, factor: float) -> None:
        if self._next.kind == "[":
            self._quadratic(row, factor)
        else:
            self._content.linear.add(row, self._variable(), factor, self._last.line)

    def _quadratic(self, row: int, factor: float) -> None:
        """[ a x ^ 2 + b x * y ], perhaps divided by a number."""
        line = self._advance().line
        terms: list[tuple[int, int, float]] = []
        while self._next.kind != "]":
            if terms and self._next.kind not in SIGNS:
                raise self._unexpected("+, - or ]")
            value = self._sign()
            if self._next.kind == "number":
                value *= parse_number(self._advance().text)
            first = second = self._variable()
            if self._next.kind == "^":
                self._advance()
                if parse_number(self._expect("number", "the power 2").text) != 2:
                    raise InputError("the only power allowed is 2")
            else:
                self._expect("*", "^ 2 or * and a variable")
                second = self._variable()
            terms.append((first, second, value))
        self._advance()
        if self._next.kind == "/":
            self._advance()
            if parse_number(self._expect("number", "the divisor 2").text) != 2:
                raise InputError("the only divisor allowed is 2")
            factor /= 2
        for first, second, value in terms:
            if (owner := row or None) not in self._content.quadratic:
                self._content.quadratic[owner] = QuadraticPart("", line, Entries())
            self._content.quadratic[owner].entries.add(first, second, factor * value, line)

    def _bound(self) -> None:
        content, sides = self._content, []
        if self._next.kind != "name" or self._is_infinity():
            limit = self._limit()
            sides.append((MIRRORED[self._relation()], limit))
        column = self._variable()
        if not sides and self._next.text.lower() == "free":
            self._advance()
            sides = [("G", -math.inf), ("L", math.inf)]
        elif not sides or self._next.kind == "relation":
            sides.append((self._relation(), self._limit()))
        for relation, limit in sides:
            if relation != "L":
                content.bound(content.lower, column, limit, self._last.line)
            if relation != "G":
                content.bound(content.upper, column, limit, self._last.line)

    def _integer(self) -> int:
        column = self._variable()
        self._content.first_integer_line = self._content.first_integer_line or self._last.line
        return column

    def _binary(self) -> None:
        column, lower, upper = self._integer(), self._content.lower, self._content.upper
        lower[column] = max(lower.get(column, 0.0), 0.0)
        upper[column] = min(upper.get(column, 1.0), 1.0)

    def _semicontinuous(self) -> None:
        content = self._content
        content.semicontinuous.add(self._variable())
        content.first_semicontinuous_line = content.first_semicontinuous_line or self._last.line

    def _name_rows(self) -> None:
        """Labels are served first, so that no name of the file gives way to one made up here."""
        rows = sorted(range(len(self._labels)), key=lambda row: self._labels[row] is None)
        names = distinct([self._labels[row] or f"c{row}" for row in rows])
        self._content.rows = {name: row for row, name in sorted(zip(rows, names, strict=True))}

    def _variable(self) -> int:
        if self._next.text.lower() == "nan" or self._is_infinity():
            raise self._unexpected("a finite number or a variable")
        # The variable is known before the next line is looked at, where its name may stand alone.
        column = self._content.column(self._next.text) if self._next.kind == "name" else -1
        self._expect("name", "a variable")
        return column

    def _is_infinity(self) -> bool:
        return self._next.kind == "name" and self._next.text.lower() in INFINITE_WORDS

    def _limit(self) -> float:
        sign = self._sign()
        word = self._advance() if self._is_infinity() else self._expect("number", "a number")
        return sign * parse_limit(word.text)

    def _relation(self) -> str:
        word = self._expect("relation", "+, -, <=, >= or =").text
        return "L" if "<" in word else "G" if ">" in word else "E"

    def _sign(self) -> float:
        sign = 1.0
        while self._next.kind in SIGNS:
            sign *= -1 if self._advance().kind == "-" else 1
        return sign

    def _advance(self) -> Token:
        self._last, self._next = self._next, next(self._tokens, Token("", "", self._next.line))
        return self._last

    def _expect(self, kind: str, expected: str) -> Token:
        if self._next.kind != kind:
            raise self._unexpected(expected)
        return self._advance()

    def _unexpected(self, expected: str) -> LineError:
        kind, text, line = self._next
        if not kind:
            return LineError(line, "the file ends without End, so it may be truncated")
        found = "a new section" if kind == "section" else quote(text)
        return LineError(line, f"expected {expected}, but found {found}")
