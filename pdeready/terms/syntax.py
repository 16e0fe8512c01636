"""The grammar of terms: text becomes a tree, and is never evaluated.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/" | nothing) signed)*
signed  = ("+" | "-")* power
power   = primary (("**" | "^") signed)?
primary = number | name | field "(" "t" "-" (number | name) ")" | function? "(" sum ")" ("_" coordinates)? | operator
operator = ("∇²" | "∇⁴") primary | "|" "∇" primary "|" "²" | "∇·" "(" product? "∇" primary ")"

The words lap, div and grad stand for ∇², ∇· and ∇, unless they are the user's own names.
"""

import difflib
import math
import re
from dataclasses import dataclass, replace
from typing import Any, NoReturn

from pdeready.errors import InputError, mapped_option
from pdeready.settings import MAX_ORDER
from pdeready.terms.algebra import FUNCTIONS, Coordinate, Delayed, Derivative, Parameter, Variables

MAX_LENGTH = 2000
MAX_DEPTH = 10  # the time that SymPy takes to order nested sums doubles with each level
MAX_POWER = 20
RADII = ("r", "R", "radius", "rho")

# What users may call each function. SymPy's own spellings are here because canonical names use them.
SPELLINGS = {name: name for name in (*FUNCTIONS, "sqrt") if name != "power"}
SPELLINGS |= {"Abs": "abs", "atan": "arctan", "ln": "log"}

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d²³][^\W²³]*)|(?P<sign>\*\*|∇[²⁴·]?|[-+*/^()²³|])|(?P<other>\S)"
)
_SUPERSCRIPTS = {"²": 2.0, "³": 3.0}
_WORDS = {"lap": "∇²", "div": "∇·", "grad": "∇"}
_OPERATORS = ("∇²", "∇⁴", "∇·", "|")
_VECTORS = "a gradient can stand only as in |∇u|² or ∇·(u∇u), which are also |grad(u)|^2 and div(u*grad(u))."


@dataclass(frozen=True)
class Node:
    """A piece of a term, which starts at `place` in the text.

    The kinds, with what `value` holds: number (a float), pi, variable (a Derivative or Coordinate), parameter,
    call (the function's name), differentiate (the coordinates), sum, product and power.
    """

    kind: str
    place: int
    value: Any = None
    children: tuple["Node", ...] = ()


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    place: int


def refuse(text: str, place: int | None, problem: str) -> NoReturn:
    """Raise the error for a mistake in a term, with its place if it has one."""
    shown = text if len(text) <= 80 else text[:77] + "..."
    where = "" if place is None else ", at its end" if place >= len(text) else f", at character {place + 1}"
    raise InputError(f"In the term {shown!r}{where}: {problem}")


def read_tree(text: str, variables: Variables) -> Node:
    if len(text) > MAX_LENGTH:
        refuse(text, None, f"it has {len(text):,} characters, and the limit is {MAX_LENGTH:,}. Split it up.")
    if not text.strip():
        refuse(text, None, f"it is empty. Write a term such as {variables.fields[0]}, or 1 for a constant.")
    return _Reader(text, variables).whole()


def split_axes(suffix: str, coordinates: tuple[str, ...]) -> tuple[str, ...] | None:
    """The coordinates that spell the suffix, in as few pieces as possible, or None if none do."""
    spelled: dict[int, tuple[str, ...]] = {0: ()}
    for end in range(1, len(suffix) + 1):
        ways = [
            (*spelled[end - len(name)], name)
            for name in coordinates
            if end - len(name) in spelled and suffix.startswith(name, end - len(name))
        ]
        if ways:
            spelled[end] = min(ways, key=len)
    return spelled.get(len(suffix)) or None


class _Reader:
    """Recursive descent, a method for each line of the grammar."""

    def __init__(self, text: str, variables: Variables) -> None:
        self.text, self.variables, self.depth = text, variables, 0
        tokens = [_Token(match.lastgroup or "", match.group(), match.start()) for match in _TOKEN.finditer(text)]
        for token in tokens:
            if token.kind == "other":
                refuse(text, token.place, f"{token.text!r} cannot be used. The operators are + - * / ^ ** and ( ).")
        own = {*variables.fields, *variables.coordinates, *dict(variables.parameters)}
        signs = {word: sign for word, sign in _WORDS.items() if word not in own}
        tokens = [_Token("sign", signs[each.text], each.place) if each.text in signs else each for each in tokens]
        self.unread = [_Token("end", "", len(text)), *reversed(tokens)]

    @property
    def next(self) -> _Token:
        return self.unread[-1]

    def whole(self) -> Node:
        tree = self.sum()
        if self.next.text == "∇":
            refuse(self.text, self.next.place, _VECTORS)
        if self.next.kind != "end":
            refuse(self.text, self.next.place, f"{self.next.text!r} is out of place. Check the brackets and powers.")
        return tree

    def sum(self) -> Node:
        parts = [self.product()]
        while self.next.text in ("+", "-"):
            parts.append(self.product())  # which reads the sign
        return _joined("sum", parts)

    def product(self) -> Node:
        parts, operator = [self.signed()], ""
        while self.next.text in ("*", "/", "(", *_OPERATORS) or self.next.kind in ("name", "number"):
            if self.next.text == "*" and self.unread[-2].text == "∇":
                self.unread.pop()
                break  # the rest of a flux
            if self.next.text in ("*", "/"):
                operator = self.unread.pop().text
            elif operator == "/":
                refuse(self.text, self.next.place, "this could be above or below the line. Add a * or brackets.")
            elif self.next.kind == "number":
                refuse(self.text, self.next.place, f"an operator is missing before {self.next.text}. Add * or ^.")
            part = self.signed()
            parts.append(_power(part, Node("number", part.place, -1.0)) if operator == "/" else part)
        return _joined("product", parts)

    def signed(self) -> Node:
        place, negative = self.next.place, False
        while self.next.text in ("+", "-"):
            negative ^= self.unread.pop().text == "-"
        self.deepen(1)
        node = self.power()
        self.depth -= 1
        return _joined("product", [Node("number", place, -1.0), node]) if negative else node

    def power(self) -> Node:
        base = self.primary()
        if self.next.text in _SUPERSCRIPTS:
            token = self.unread.pop()
            return _power(base, Node("number", token.place, _SUPERSCRIPTS[token.text]))
        if self.next.text in ("**", "^"):
            self.unread.pop()
            return _power(base, self.signed())
        return base

    def primary(self) -> Node:
        token = self.unread.pop()
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                refuse(self.text, token.place, "this number is too large.")
            return Node("number", token.place, float(token.text))
        if token.text == "(":
            return self.differentiated(self.bracketed(token))
        if token.text in _OPERATORS:
            return self.operator(token)
        if token.text == "∇":
            refuse(self.text, token.place, _VECTORS)
        if token.kind != "name":
            found = f", not {token.text!r}" if token.text else ""
            refuse(self.text, token.place, f"a name, a number or '(' must come here{found}.")
        if self.next.text == "(" and token.text in SPELLINGS:
            argument = self.bracketed(self.unread.pop())
            return self.differentiated(Node("call", token.place, SPELLINGS[token.text], (argument,)))
        if self.touches(token.place + len(token.text), "("):
            if token.text in self.variables.fields and self.unread[-2].text == "t":
                return self.delayed(token)
            known = ", ".join(sorted(set(SPELLINGS.values())))
            refuse(self.text, token.place, f"{token.text!r} is no function. For a product, add a *. There are {known}.")
        return self.name(token)

    def delayed(self, token: _Token) -> Node:
        if self.variables.coordinates != ("t",):
            refuse(self.text, token.place, "a dead time serves data over time alone. Shift the input's times yourself.")
        self.deepen(1)
        signs = [self.unread.pop().text for _ in range(3)]
        lag = self.primary() if signs[-1] == "-" else Node("", token.place)
        if lag.kind not in ("number", "parameter") or self.unread.pop().text != ")":
            refuse(self.text, token.place, f"write a dead time as {token.text}(t - d), or as {token.text}(t - 15).")
        self.depth -= 1
        own = lag.value if lag.kind == "parameter" else Parameter("", lag.value)
        return Node("variable", token.place, Delayed(token.text, (0,), own))

    def operator(self, token: _Token) -> Node:
        """Written out as its sum over the space coordinates."""
        space, place = self.variables.space, token.place
        if not space or len(space) > 1 and set(space) & set(RADII):
            names = ", ".join(self.variables.coordinates)
            refuse(self.text, place, f"∇ needs Cartesian space coordinates, and these are {names}. Write it out.")
        if token.text == "∇⁴":
            return self.laplacian(self.laplacian(self.operand()))
        if token.text == "∇²":
            return self.laplacian(self.operand())
        if token.text == "|":
            self.expect("∇")
            field = self.operand()
            self.expect("|")
            for sign in ("²",) if self.next.text == "²" else ("**" if self.next.text == "**" else "^", "2"):
                self.expect(sign)
            return _joined("sum", [_power(self.slope(field, axis), Node("number", place, 2.0)) for axis in space])
        self.expect("(")
        self.depth += 2
        before = [] if self.next.text == "∇" else [self.product()]
        self.depth -= 2
        self.expect("∇")
        field = self.operand()
        self.expect(")")
        return _joined("sum", [self.slope(_joined("product", [*before, self.slope(field, x)]), x) for x in space])

    def operand(self) -> Node:
        """It counts as nested deeply, since its sum repeats it for each coordinate."""
        self.deepen(3)
        is_bracketed, node = self.next.text == "(", self.primary()
        self.depth -= 3
        if not is_bracketed and self.next.text in ("**", "^", *_SUPERSCRIPTS):
            refuse(self.text, self.next.place, "this power could be inside the derivative or outside. Add brackets.")
        return node

    def laplacian(self, node: Node) -> Node:
        return _joined("sum", [self.slope(self.slope(node, axis), axis) for axis in self.variables.space])

    def slope(self, node: Node, axis: str) -> Node:
        """That of a derivative is one too, so that a plain Laplacian needs no SymPy."""
        if not isinstance(node.value, Derivative) or node.value.order >= MAX_ORDER:
            return Node("differentiate", node.place, (axis,), (node,))
        index = tuple(n + (name == axis) for name, n in zip(self.variables.coordinates, node.value.index, strict=True))
        return replace(node, value=replace(node.value, index=index))

    def expect(self, sign: str) -> None:
        if self.next.text != sign:
            refuse(self.text, self.next.place, f"{sign!r} must come here: {_VECTORS} A modulus is abs(u).")
        self.unread.pop()

    def deepen(self, levels: int) -> None:
        self.depth += levels
        if self.depth > MAX_DEPTH:
            refuse(self.text, self.next.place, f"it is nested more than {MAX_DEPTH} deep. Use fewer brackets.")

    def touches(self, place: int, start: str) -> bool:
        return self.next.place == place and self.next.text.startswith(start)

    def bracketed(self, opening: _Token) -> Node:
        inside = self.sum()
        if self.next.text != ")":
            refuse(self.text, opening.place, "this bracket is never closed. Add a ')'.")
        return inside

    def differentiated(self, node: Node) -> Node:
        """Read the closing bracket, and the derivative that may follow it."""
        if not self.touches(self.unread.pop().place + 1, "_"):
            return node
        token = self.unread.pop()
        return Node("differentiate", token.place, self.axes(token.text[1:], token.place + 1), (node,))

    def axes(self, suffix: str, place: int) -> tuple[str, ...]:
        axes = split_axes(suffix, self.variables.coordinates)
        if axes is None:
            names = ", ".join(self.variables.coordinates)
            refuse(self.text, place, f"there is no derivative along {suffix!r}. The coordinates are {names}.")
        if len(axes) > MAX_ORDER:
            refuse(self.text, place, f"this derivative has order {len(axes)}, and the limit is {MAX_ORDER}.")
        return axes

    def name(self, token: _Token) -> Node:
        word, fields, coordinates = token.text, self.variables.fields, self.variables.coordinates
        if word in fields:
            return Node("variable", token.place, self.variables.derivative(word))
        if word in coordinates:
            return Node("variable", token.place, Coordinate(word))
        if word in (parameters := dict(self.variables.parameters)):
            return Node("parameter", token.place, Parameter(word, parameters[word]))
        if word == "pi":
            return Node("pi", token.place)
        # The longest name first: u_re_xx is a derivative of u_re, even beside a field u.
        stems = sorted((field for field in fields if word.startswith(field + "_")), key=len, reverse=True)
        if stems:
            stem = next((s for s in stems if split_axes(word[len(s) + 1 :], coordinates)), stems[0])
            axes = self.axes(word[len(stem) + 1 :], token.place + len(stem) + 1)
            derivative = self.variables.derivative(stem, *axes)
            return Node("variable", token.place, derivative)
        if word in SPELLINGS:
            refuse(self.text, token.place, f"{word} needs brackets, as in {word}({fields[0]}).")
        slopes = [f"{field}_{axis * order}" for field in fields for axis in coordinates for order in (1, 2, 3, 4)]
        close = difflib.get_close_matches(word.lower(), [*fields, *coordinates, *slopes], 1)
        hint = f" Did you mean {close[0]}?" if close else ""
        names = f"The fields are {', '.join(fields)} and the coordinates {', '.join(coordinates)}."
        guess = f"If it is a parameter, give a first guess or its value: {mapped_option('parameters', {word: 1.0})}."
        refuse(self.text, token.place, f"{word!r} is not a known name.{hint} {names} {guess}")


def _joined(kind: str, parts: list[Node]) -> Node:
    return parts[0] if len(parts) == 1 else Node(kind, parts[0].place, None, tuple(parts))


def _power(base: Node, exponent: Node) -> Node:
    return Node("power", exponent.place, None, (base, exponent))
