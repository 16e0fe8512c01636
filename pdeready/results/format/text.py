"""Numbers and terms as plain text. Every other rendering takes its digits from here, so that all agree."""

import math
import re
from collections.abc import Iterable

from pdeready.results.format.operators import operator_of, operator_text
from pdeready.terms.algebra import Variables

_PLAIN_PRODUCT = re.compile(r"[^\W\d]\w*(\*\*\d+)?(\*[^\W\d]\w*(\*\*\d+)?)*")
_INNERMOST_BRACKETS = re.compile(r"\([^()]*\)")


def digits(value: float, error: float | None) -> tuple[str, str]:
    """A value and its standard error as text: the error to two digits, the value to the same place.

    The value keeps at least three digits. The error's text is empty where it is unknown, or zero (a given value).
    """
    if error is None:
        return f"{value:.4g}", ""
    if error == 0:
        return f"{value:.12g}", ""
    count = 3
    if value and math.isfinite(value) and math.isfinite(error):
        count = min(12, max(count, _decade(value) - _decade(error) + 2))
    return _rounded(value, count), _rounded(error, 2)


def _decade(number: float) -> int:
    return math.floor(math.log10(abs(number)))


def _rounded(number: float, count: int) -> str:
    return f"{float(f'{number:.{count}g}'):.{max(count, 5)}g}"  # 120, where "g" alone gives 1.2e+02


def needs_brackets(name: str) -> bool:
    """Whether the term could be misread after a coefficient: a sum, a quotient, or one that starts with a number."""
    count = 1
    while count:
        name, count = _INNERMOST_BRACKETS.subn("@", name)
    return name[:1].isdigit() or any(sign in name for sign in "+-/")


def product_text(name: str) -> str:
    """The term as an equation shows it, which the parser also reads: `u^2 u_x`."""
    text = name.replace("**", "^")
    return text.replace("*", " ") if _PLAIN_PRODUCT.fullmatch(name) else text


def term_label(name: str, variables: Variables | None = None) -> str:
    """The term where it stands with no coefficient. Only with the variables can an operator be recognised."""
    if variables and (operator := operator_of(name, variables)):
        return operator_text(operator)
    if name == "1":
        return "constant"
    return f"({product_text(name)})" if needs_brackets(name) else product_text(name)


def signed_sum(parts: Iterable[tuple[float, str]]) -> str:
    """Join texts, each with the sign of its number. No parts make 0."""
    text = ""
    for value, part in parts:
        if text:
            text += f" {'-' if value < 0 else '+'} {part}"
        else:
            text = f"-{part}" if value < 0 else part
    return text or "0"


def coefficient_text(value: float, error: float | None) -> str:
    number, margin = digits(value, error)
    return f"{number}(±{margin})" if margin else number
