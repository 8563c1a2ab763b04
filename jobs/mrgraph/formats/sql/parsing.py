"""From a filter's text to its tree. sqlglot reads the SQL, and this keeps the part of it that tasks
can evaluate. BETWEEN, `>`, `<>` and the like are written with a few simpler calls."""

from __future__ import annotations

import datetime
import logging
import re
from dataclasses import dataclass
from typing import Any, ClassVar

import sqlglot
from sqlglot import exp

from mrgraph.errors import UsageError
from mrgraph.formats.sql.tree import Call, Column, Condition, Literal, Node, pointed

#: Expressions that become one call on the same operands, by sqlglot's name for them.
_CALLS = {
    **{"lt": "less", "lte": "less_equal", "eq": "equal", "not": "not"},
    **{"add": "add", "sub": "subtract", "mul": "multiply", "div": "divide", "mod": "remainder"},
    **{name: name for name in ("abs", "lower", "upper", "length", "coalesce")},
    **{name: name for name in ("year", "month", "day", "hour")},
    **{"date": "to_date", "dpipe": "concatenate"},
}
_CASTS = {
    "(?:TINY|SMALL|BIG)?INT": "to_integer",
    "FLOAT|DOUBLE": "to_float",
    "TEXT|VARCHAR": "to_text",
    "BOOLEAN": "to_boolean",
    "DATE": "to_date",
    "TIMESTAMP(?:TZ|NTZ|LTZ)?|DATETIME": "to_timestamp",
}
_SECONDS = {"SECOND": 1, "MINUTE": 60, "HOUR": 3600, "DAY": 86_400, "WEEK": 604_800}
_MONTHS = {"MONTH": 1, "YEAR": 12}
_ZERO = Literal(("0",), "number")

# sqlglot logs a statement that it does not know, before it is refused here.
logging.getLogger("sqlglot").addHandler(logging.NullHandler())


class _Filters(sqlglot.Dialect):
    """Standard SQL, in which a name may also stand in backticks, as in Spark and Hive."""

    class Tokenizer(sqlglot.Tokenizer):
        IDENTIFIERS: ClassVar[list[Any]] = ['"', "`"]


def parse(text: str, title: str, now: datetime.datetime | None = None) -> Condition:
    """`title` is what messages call the filter. `now` is for CURRENT_DATE and its like, in UTC."""
    now = now or datetime.datetime.now(datetime.UTC).replace(tzinfo=None)
    try:
        statements = [statement for statement in sqlglot.parse(text, _Filters) if statement]
        if len(statements) != 1:
            raise UsageError(f'{title} takes one condition, such as "amount > 9000"')
        translator = _Translator(text, title, now)
        tree = translator.node(statements[0])
    except sqlglot.ParseError as error:
        raise _syntax_error(error, text, title) from None
    except sqlglot.TokenError:
        raise UsageError(f"{title}: a quote or a comment is not closed in {text!r}") from None
    except RecursionError:
        raise UsageError(f"{title} is nested too deeply") from None
    return Condition(text, tree, title, translator.uses_clock)


def _syntax_error(error: sqlglot.ParseError, text: str, title: str) -> UsageError:
    first = error.errors[0] if error.errors else {}
    word, span = first.get("highlight"), None
    if word:
        end = sum(map(len, text.splitlines(True)[: first["line"] - 1])) + first["col"]
        span = (max(end - len(word), 0), end)
    is_unfinished = "missing" in str(first.get("description"))
    cause = f"something is missing beside {word!r}" if is_unfinished else "this is not valid SQL"
    return pointed(f"{title}: {cause}", text, span)


@dataclass
class _Translator:
    text: str
    title: str
    now: datetime.datetime
    uses_clock: bool = False

    def node(self, given: Any) -> Node:
        given = given.unnest() if isinstance(given, exp.Paren) else given
        if leaf := self._leaf(given):
            return leaf
        made = self._call(given)
        return Call("not", (made,), given.sql()) if given.args.get("negate") else made

    def _leaf(self, given: Any) -> Node | None:
        key = given.name.lower() if isinstance(given, exp.Anonymous) else given.key
        if isinstance(given, exp.Column) and all(it.key == "identifier" for it in given.parts):
            first, last = given.parts[0].meta, given.parts[-1].meta
            span = (first.get("start", 0), last.get("end", len(self.text) - 1) + 1)
            return Column(".".join(part.name for part in given.parts), span)
        if key == "literal":
            return Literal((given.name,), "text" if given.is_string else "number")
        if key == "neg" and given.this.key == "literal" and not given.this.is_string:
            return Literal((f"-{given.this.name}",), "number")
        if key in ("boolean", "null"):
            return Literal((given.sql(),), key)
        if key == "interval":
            return Literal((str(self._amount(given, _SECONDS) * 10**6),), "interval")
        if key in ("currentdate", "currenttimestamp", "now") and not [*given.iter_expressions()]:
            self.uses_clock = True
            if key == "currentdate":
                return Literal((self.now.date().isoformat(),), "date")
            return Literal((self.now.isoformat(),), "timestamp")
        return None

    def _call(self, given: Any) -> Node:
        sql, key = given.sql(), given.key

        def call(function: str, *arguments: Any) -> Call:
            nodes = (it if isinstance(it, Node) else self.node(it) for it in arguments)
            return Call(function, tuple(nodes), sql)

        this, other = given.args.get("this"), given.args.get("expression")
        match key:
            case "and" | "or":
                return call(key, *given.flatten())
            case "gt" | "gte":
                return call("less" if key == "gt" else "less_equal", other, this)
            case "neq":
                return call("not", call("equal", this, other))
            case "between" if not given.args.get("symmetric"):
                low, high = given.args["low"], given.args["high"]
                return call("and", call("less_equal", low, this), call("less_equal", this, high))
            case "in" if given.expressions:
                # Literals of one type are looked up at once, however many they are.
                items = [self.node(item) for item in given.expressions]
                lists = {kind: _merged(items, kind) for kind in ("text", "number")}
                rest = [it for it in items if not (isinstance(it, Literal) and it.type in lists)]
                tests = [call("is_in", this, listed) for listed in lists.values() if listed.texts]
                return call("or", *tests, *(call("equal", this, item) for item in rest))
            case "is" if other.key == "null":
                return call("is_null", this)
            case "is" if other.key == "boolean":
                return call("coalesce", call("equal", this, other), exp.false())
            case "nullsafeeq" | "nullsafeneq":
                are_null = call("and", call("is_null", this), call("is_null", other))
                same = call("coalesce", call("equal", this, other), are_null)
                return same if key == "nullsafeeq" else call("not", same)
            case "like" | "ilike":
                return call(key, this, self._pattern(other, ""))
            case "escape" if this.key in ("like", "ilike") and len(other.name) == 1:
                like = call(this.key, this.this, self._pattern(this.expression, other.name))
                return call("not", like) if this.args.get("negate") else like
            case "neg":
                return call("subtract", _ZERO, this)
            case "add" | "sub" if other.key == "interval" and _unit(other) in _MONTHS:
                months = self._amount(other, _MONTHS) * (1 if key == "add" else -1)
                return call("add_months", this, Literal((str(months),), "number"))
            case "extract" if this.name.lower() in ("year", "month", "day", "hour"):
                return call(this.name.lower(), other)
            case "anonymous" if given.name.lower() == "hour" and len(given.expressions) == 1:
                return call("hour", *given.expressions)
            case "cast":
                for pattern, function in _CASTS.items():
                    if re.fullmatch(pattern, given.to.sql()):
                        return call(function, this)
        operands = list(given.iter_expressions())
        is_whole = key == "coalesce" or len(operands) == (2 if isinstance(given, exp.Binary) else 1)
        if key in _CALLS and is_whole:
            return call(_CALLS[key], *operands)
        raise self._unsupported(given)

    def _pattern(self, given: Any, escape: str) -> Literal:
        """The pattern of a LIKE as a regular expression."""
        if not given.is_string:
            raise self._unsupported(given, "the pattern of LIKE is text in single quotes")
        escaped = f"{re.escape(escape)}.|" if escape else ""
        pieces = re.findall(f"{escaped}.", given.name, re.DOTALL)
        wild = {"%": ".*", "_": "."}
        regular = "".join(wild.get(piece) or f"\\x{{{ord(piece[-1]):x}}}" for piece in pieces)
        return Literal((f"(?s)^{regular}$",), "text")

    def _amount(self, interval: Any, units: dict[str, int]) -> int:
        count = interval.this.sql().strip("'") if interval.this else ""
        if _unit(interval) not in units or not re.fullmatch("-?[0-9]{1,9}", count):
            raise self._unsupported(interval, "an interval is added, as in dt + INTERVAL 7 DAY")
        return int(count) * units[_unit(interval)]

    def _unsupported(self, given: Any, advice: str = "") -> UsageError:
        places = [it.meta for it in given.walk() if "start" in it.meta]
        span = None
        if places:
            span = (min(it["start"] for it in places), max(it["end"] for it in places) + 1)
        if isinstance(given, exp.Alias):
            return pointed(f"{self.title}: an operator is missing", self.text, span)
        cause = "; ".join(filter(None, [f"{given.sql()[:100]} cannot be used in a filter", advice]))
        return pointed(f"{self.title}: {cause}", self.text, span)


def _unit(interval: Any) -> str:
    return interval.text("unit").upper().removesuffix("S")


def _merged(items: list[Node], kind: str) -> Literal:
    alike = [item for item in items if isinstance(item, Literal) and item.type == kind]
    return Literal(tuple(text for item in alike for text in item.texts), kind)
