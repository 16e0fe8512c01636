"""Units as powers of symbols, from the labels of the data. Pint reads and names them, and converts nothing."""

import functools
import re
from collections.abc import Iterable, Sequence
from typing import Any

from pdeready.measurements import Measurements
from pdeready.measurements.names import split_unit
from pdeready.measurements.values import clock_start
from pdeready.results.format.text import RAISED

Powers = dict[str, float]  # by symbol

_PLAIN = {"second", "minute", "hour", "day", "meter", "gram", "liter", "mole", "radian", "hertz", "newton", "pascal"}
_PLAIN |= {"joule", "watt", "volt", "ampere", "kelvin", "degree_Celsius", "degree_Fahrenheit", "percent"}
_NAME = r"(?:°?[^\W\d_]+|%)"
_POWER = r"(?:\^|\*\*)?[-+]?\d(?:\.\d)?"
# No number stands alone and no power is raised again, so that a label cannot ask for a long computation.
_PRODUCT = re.compile(rf"(?:1 ?/)?(?:[ (]*(?>{_NAME})\)?+(?:{_POWER})?[ )]*+[*/·⋅]?)+")


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _symbol(name: str) -> str:
    """`s` for `seconds`. Pint takes nearly any word for some unit, so only its plain ones, spelt out, are shortened."""
    if len(name) > 2:
        readings = _registry().parse_unit_name(name)
        if sure := [prefix + unit for prefix, unit, _ in readings if unit in _PLAIN and name.startswith(prefix)]:
            return _registry().get_symbol(sure[0]).replace("μ", "µ")
    return {"um": "µm", "us": "µs"}.get(name, name.replace("μ", "µ"))


def _is_clear(text: str) -> bool:
    """Whether its blanks and digits can only be products and powers, unlike those of `deg C`, `W/m K` and `CO2`."""
    has_blank = re.search(r"[\w%)] +[^\W\d]", re.sub(r"/ ?\([^()]*\)", "", text))
    if has_blank and ("/" in text or not re.search(r"-\d", text)):
        return False
    return all(_registry().parse_unit_name(name) for name in re.findall(rf"({_NAME})\d", text))


@functools.lru_cache(maxsize=256)
def _powers(text: str) -> Powers | None:
    """None for what is no product of powers of names. One that is not clear stays whole, as it was written."""
    text = text.replace("−", "-").replace("° ", "°")
    if text in ("-", "1"):
        return {}
    if len(text) > 40 or not _PRODUCT.fullmatch(text):
        return None
    from pint.util import ParserHelper

    names = list(dict.fromkeys(re.findall(_NAME, text)))
    plain = re.sub(r"(?<=[^\W\d]|[)%])([-+]?\d)", r"**\1", text.replace("⋅", "*"))
    # Stand-ins, because the parser has its own ideas of degrees, percent and "per".
    plain = re.sub(_NAME, lambda found: "q" * (1 + names.index(found[0])), plain)
    try:
        parsed = ParserHelper.from_string(plain)
    except Exception:  # its tokenizer raises many kinds, and a label is free text
        return None
    if not _is_clear(text):
        return {f"({text})": 1}
    return product_of(({_symbol(names[len(key) - 1]): 1}, float(power.real)) for key, power in parsed.items())


def product_of(parts: Iterable[tuple[Powers, float]]) -> Powers:
    total: Powers = {}
    for powers, exponent in parts:
        for symbol, power in powers.items():
            total[symbol] = total.get(symbol, 0) + power * exponent
    return {symbol: power for symbol, power in total.items() if abs(power) > 1e-9}


def label_powers(label: str) -> Powers | None:
    """None if the label states no unit that can be read."""
    text = "s" if clock_start(label) is not None else split_unit(label)[1]
    return _powers(text) if text else None


def stated_units(data: Sequence[Measurements]) -> dict[str, Powers]:
    """For each coordinate and field whose label has a unit."""
    labels = (pair for each in data for pair in each.labels.items())
    return {name: powers for name, label in labels if (powers := label_powers(label)) is not None}


def unit_text(powers: Powers) -> str:
    def raised(symbol: str, power: float) -> str:
        digits = f"{power:.3g}"
        return symbol if power == 1 else f"{symbol}^{digits}" if "." in digits else symbol + digits.translate(RAISED)

    above = "·".join(raised(symbol, power) for symbol, power in powers.items() if power > 0) or "1"
    below = [raised(symbol, -power) for symbol, power in powers.items() if power < 0]
    return above + (f"/({'·'.join(below)})" if len(below) > 1 else f"/{below[0]}" if below else "")
