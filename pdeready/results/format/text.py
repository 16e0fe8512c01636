"""Numbers and terms as plain text. Every other rendering takes its digits from here, so that all agree."""

import math
import re
import sys
from collections.abc import Iterable

RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PLAIN_PRODUCT = re.compile(r"[^\W\d]\w*(\*\*\d+)?(\*[^\W\d]\w*(\*\*\d+)?)*")
_INNERMOST_BRACKETS = re.compile(r"\([^()]*\)")


def digits(value: float, error: float | None) -> tuple[str, str, int]:
    """A value and its standard error as text, and the power of ten that they share: 0 for plain numbers.

    The error has two digits, and the value ends at the same place, though a plain one keeps at least three digits and
    no trailing zeros. The error's text is empty where it is unknown, or zero (a given value).
    """
    if not error:
        return f"{value:.4g}" if error is None else f"{value:.12g}", "", 0
    if not math.isfinite(value + error):
        return _rounded(value, 3), _rounded(error, 2), 0
    count = min(12, max(3, _decade(value or error) - _decade(error) + 2))
    number, margin = _rounded(value, count), _rounded(error, 2)
    if "e" not in number + margin:
        return number, margin, 0
    power = _decade(max(abs(float(number)), float(margin)))
    power *= not -2 <= power <= 4  # only the error is tiny, as in 1.0000123(±0.0000025)
    return *aligned(value / 10.0**power, error / 10.0**power), power


def aligned(value: float, error: float) -> tuple[str, str]:
    """Both to the place of the error's second digit, with no exponent."""
    places = 1 - _decade(float(f"{error:.2g}"))
    return f"{round(value, places):z.{min(max(places, 0), 14)}f}", f"{round(error, places):.{max(places, 0)}f}"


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


def has_signs() -> bool:
    """Standard output has no ∇ under the code pages of Windows, where `print` would fail."""
    try:
        "∇⁴".encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except (UnicodeError, LookupError):
        return False
    return True


def term_label(name: str) -> str:
    """The term where it stands with no coefficient."""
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


def coefficient_text(value: float, error: float | None, *, plain: str = "{}(±{})") -> str:
    """`29.95(±0.15)`, or with an exponent `(1.990 ± 0.010) × 10⁻³`."""
    number, margin, power = digits(value, error)
    if not power:
        return plain.format(number, margin) if margin else number
    return f"({number} ± {margin})" + (f" × 10{str(power).translate(RAISED)}" if has_signs() else f"e{power:+03d}")
