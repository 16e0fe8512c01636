import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pdeready import InputError
from pdeready.terms.algebra import Coordinate, Variables, evaluate
from pdeready.terms.parse import parse_term

PLANE = Variables(("t", "x", "y"), ("u", "v"))
T, X, Y = np.random.default_rng(0).uniform(0.2, 1, (3, 20))
RATES = {"u": (0.3, -0.7, 0.4), "v": (-0.2, 0.5, 0.9)}


def value_of(factor, x=X):
    """The fields are exponentials, so that every derivative is known."""
    if isinstance(factor, Coordinate):
        return {"t": T, "x": x, "y": Y}[factor.name]
    rates = np.array(RATES[factor.field])
    return np.prod(rates**factor.index) * np.exp(rates @ [T, x, Y])


def column(text, x=X):
    return evaluate(parse_term(text, PLANE).summands, lambda factor: value_of(factor, x))


U, V = (value_of(PLANE.derivative(name)) for name in "uv")


@pytest.mark.parametrize(
    ("text", "name", "truth"),
    [
        ("1", "1", 1),
        ("u_x * x", "x*u_x", -0.7 * U * X),
        ("u_x u", "u*u_x", -0.7 * U**2),
        ("u_x u^2", "u**2*u_x", -0.7 * U**3),
        ("u²v", "u**2*v", U**2 * V),
        ("u_tx", "u_xt", -0.21 * U),
        ("(u_y)_x", "u_xy", -0.28 * U),
        ("(u^2/2)_x", "u*u_x", -0.7 * U**2),
        ("0.5 (u^2)_x", "u*u_x", -0.7 * U**2),
        ("(u*v)_x", "u*v_x + u_x*v", -0.2 * U * V),
        ("(u*u_x)_x", "u*u_xx + u_x**2", 0.98 * U**2),
        ("(x u)_x", "u + u_x*x", U - 0.7 * X * U),
        ("u_yy + u_xx", "u_xx + u_yy", 0.65 * U),
        ("u/(1+u)", "u/(u + 1)", U / (1 + U)),
        ("u/(0.3+u)", "u/(u + 0.3)", U / (0.3 + U)),
        ("u*(1-u)", "-u**2 + u", U * (1 - U)),
        ("sin(u)_x", "u_x*cos(u)", -0.7 * U * np.cos(U)),
        ("sin(2 pi x)", "sin(2*pi*x)", np.sin(2 * np.pi * X)),
        ("u^0.5", "sqrt(u)", np.sqrt(U)),
        ("u^-2", "u**(-2)", U**-2),
        ("-u^2", "-u**2", -(U**2)),
        ("u^2^3", "u**8", U**8),
        ("2^u", "2**u", 2**U),
        ("abs(u_x) u", "u*Abs(u_x)", 0.7 * U**2),
        ("arctan(u)", "atan(u)", np.arctan(U)),
        ("exp(1) u", "exp(1)*u", np.e * U),
        ("exp(-(x-50.5)^2/2500)", "exp(-(x - 50.5)**2/2500)", np.exp(-((X - 50.5) ** 2) / 2500)),
    ],
)
def test_names_and_values(text, name, truth):
    assert parse_term(text, PLANE).name == parse_term(name, PLANE).name == name
    np.testing.assert_allclose(column(text), truth, rtol=1e-12)


def test_long_names():
    variables = Variables(("t", "r", "theta", "e"), ("u", "u_re", "E", "sin"))
    (derivative,) = parse_term("u_re_thetatrtheta", variables).derivatives()
    assert (derivative.field, derivative.index) == ("u_re", (1, 1, 2, 0))
    assert parse_term("u_re", variables).derivatives() == {variables.derivative("u_re")}
    assert parse_term("sin(sin) E", variables).name == "E*sin(sin)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("u*w", "character 3: 'w' is not a known name"),
        ("uxx", "Did you mean u_xx"),
        ("u*u_z", "character 5: there is no derivative along 'z'"),
        ("sin(u", "character 4: this bracket is never closed"),
        ("u)", "character 2"),
        ("u +", "at its end"),
        ("sin u", "needs brackets"),
        ("erf(u)", "'erf' is no function"),
        ("u 2", "operator is missing"),
        ("u/2 v", "above or below"),
        ("u.real", "character 2: '.' cannot be used"),
        ("open('f')", "cannot be used"),
        ("u - u", "zero everywhere"),
        ("u/0", "division by zero"),
        ("sqrt(-2) u", "not real"),
        ("abs(u)_xx", "smooth"),
        ("u_xxxxxxxxx", "limit is 8"),
        ("(u_xxxx)_xxxxx", "limit of 8"),
        ("u^1000", "limit of 20"),
        ("(u^19)^19", "limit of 20"),
        ("9^9^9^9", "limit of 20"),
        ("exp(99999999999 log(9))", "limit of 20"),
        ("exp(exp(exp(9)))", "too large"),
        ("1e999", "too large"),
        ("(u+v+x+y+t)^20", "more than 100 summands"),
        ("(" * 100 + "u" + ")" * 100, "nested"),
        ("u+" * 2000 + "u", "characters"),
        (3, "is text"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError, match=message):
        parse_term(text, PLANE)


def test_plain_products_need_no_sympy():
    code = (
        "import sys; from pdeready.terms.parse import *;"
        "print(parse_term('u_x u^2', Variables(('t', 'x'), ('u',))).name, 'sympy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["u**2*u_x", "False"]


SMOOTH = st.recursive(
    st.sampled_from(["u", "v", "u_x", "v_ty", "x", "2", "0.3", "pi"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(["({}+{})", "({}-{})", "({}*{})", "({}/(1+({})^2))", "sin({})", "tanh({})", "({})^2"]),
        inner,
        inner,
    ),
    max_leaves=4,
)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(SMOOTH)
def test_derivatives_match_differences_and_names_read_back(text):
    text = f"{text} + x u_y"
    slope = parse_term(f"({text})_x", PLANE)
    assert parse_term(slope.name, PLANE) == slope
    difference = (column(text, X + 1e-6) - column(text, X - 1e-6)) / 2e-6
    np.testing.assert_allclose(column(slope.name), difference, rtol=1e-5, atol=1e-6)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from([*"uvx0129()()+-*/^_ .", "_x", "sqrt(", "log(", "abs(", "exp(", "pi"]), max_size=10))
def test_any_text_gives_a_term_or_an_input_error(pieces):
    try:
        term = parse_term("".join(pieces), PLANE)
    except InputError as error:
        assert "In the term" in str(error)
    else:
        assert parse_term(term.name, PLANE) == term


@pytest.mark.parametrize("text", ["u_yy + u_xx", "x + u_t + T + u", "u_x + u_x", "u_xy + T_xx + u_x + t", "u - u_yy"])
def test_a_plain_sum_is_the_term_that_sympy_would_make(text):
    from pdeready.terms.symbolic import compound_term

    variables = Variables(("t", "x", "y"), ("u", "T"))
    ours, theirs = parse_term(text, variables), compound_term(text, variables)
    assert (ours.name, ours.summands) == (theirs.name, theirs.summands)
