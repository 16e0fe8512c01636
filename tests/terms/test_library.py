import pytest

from pdeready import InputError, Settings
from pdeready.terms.algebra import Variables
from pdeready.terms.library import build_library, space_orders

LINE, PLANE = Variables(("t", "x"), ("u",)), Variables(("t", "x", "y"), ("u", "v"))


def offered(variables=LINE, space_order=2, inputs=(), **options):
    library = build_library(variables, inputs, Settings.of(**options), space_order)
    return {
        library.terms[t.lhs].name: [library.terms[j].name for j in t.allowed] for form in library.forms for t in form
    }


def test_the_papers_libraries_have_their_sizes():
    assert len(offered(method="paper")["u_t"]) == 10
    assert len(offered(method="paper", space_order=3, degree=5)["u_t"]) == 126


def test_only_a_second_order_law_is_offered_u_t():
    forms = offered()
    assert set(forms["u_tt"]) - set(forms["u_t"]) == {"u_t"}
    assert list(offered(include=["u_t"])) == ["u_tt"]


def test_coupled_fields_get_an_equation_each_and_inputs_none():
    forms = offered(PLANE, time_order=1)
    assert list(forms) == ["u_t", "v_t"] and {"v*u_y", "u_xy", "u*v**2"} <= set(forms["u_t"])
    assert list(offered(PLANE, inputs=("v",), time_order=1)) == ["u_t"]
    assert offered(PLANE, time_order=1, terms={"u": ["v"], "v": ["u", "v_xx"]}) == {"u_t": ["v"], "v_t": ["u", "v_xx"]}


def test_options_edit_the_library():
    terms = offered(PLANE, time_order=1, tie=[("u_xx", "u_yy")], exclude="u", known={"v": 1}, extra_terms="sin(u)")[
        "u_t"
    ]
    assert {"u_xx + u_yy", "sin(u)"} <= set(terms) and not {"u_xx", "u_yy", "u", "v"} & set(terms)
    assert "u_xx" in offered(lhs="u_xt")["u_xt"]
    tied = offered(terms=["u_x", "u_xx"], tie=[("u_x", "u_xx")], select_terms=False, time_order=1)
    assert tied == {"u_t": ["u_x + u_xx"]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_order": 0}, "time_order must be"),
        ({"degree": 2.5}, "degree must be"),
        ({"method": "best"}, "method must be"),
        ({"space_ordr": 2}, "Did you mean 'space_order'"),
        ({"space_order": 8, "degree": 10}, "limit"),
        ({"tie": {"u": ["u_x", "u_xx"]}}, "tie takes groups"),
        ({"tie": [("u_x", "u_xx")], "known": {"u_x": 1}}, "u_x is tied"),
        ({"terms": ["u_xx", "u_t"], "time_order": 1}, "u_t cannot be on the right"),
        ({"variables": PLANE, "lhs": {"u": "v_xt"}}, "no derivative of the field"),
        ({"field_width": 100}, "too large to refine"),
        ({"terms": []}, "terms is empty"),
        ({"include": "u", "exclude": "u"}, "both asked for and excluded"),
        ({"include": "u_t", "time_order": 1}, "cannot be on the right"),
        ({"lhs": "u*u_t"}, "must be a derivative"),
        ({"terms": {"w": ["u"]}}, "names 'w'"),
        ({"known": {"u": float("nan")}}, "finite"),
        ({"activation": "tanh", "derivatives": "taylor"}, "needs the rational"),
    ],
)
def test_impossible_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        offered(**options)


def _offered(coordinates, fields, **options):
    variables, settings = Variables(coordinates, fields), Settings.of(**options)
    library = build_library(variables, (), settings, space_orders(variables, settings)[0])
    return [{library.terms[j].name for j in form[0].allowed} for form in library.forms]


def test_an_ode_of_second_order_has_products_with_the_rate():
    first, second = _offered(("t",), ("u",))
    assert first == {"1", "u", "u**2", "u**3"}
    assert second - first == {"u_t", "u*u_t", "u_t**2", "u**2*u_t", "u*u_t**2", "u_t**3", "u_t*Abs(u_t)"}


def test_a_steady_field_is_offered_no_part_of_its_left_side():
    (summed,), (single,) = (_offered(("x", "y"), ("u",), lhs=lhs) for lhs in ("u_xx + u_yy", "u_xx"))
    assert {"1", "u", "u_x", "u_y", "u*u_x"} <= summed and not {"u_xx", "u_yy", "u*u_yy"} & summed
    assert single - summed == {"u_yy", "u*u_yy", "u**2*u_yy"}
