import numpy as np
import pytest

from pdeready.terms.algebra import Variables, evaluate
from pdeready.terms.closed_forms import closed_forms
from pdeready.terms.parse import parse_term


@pytest.mark.parametrize("laplacian", ["k_xx + k_yy", "k_xx + k_x/x + 2*k_yy"])
def test_each_form_computes_what_its_name_says(laplacian):
    plain, rng = Variables(("t", "x", "y"), ("k",)), np.random.default_rng(0)
    variables, forms = closed_forms(plain, "k", [parse_term(text, plain) for text in ("1", laplacian)], (0.0, 2.0))
    assert len(forms) == 8 and "k" not in dict(variables.parameters)
    values = {}

    def value_of(atom):
        return values.setdefault(atom, rng.uniform(0.5, 2, 5))

    for form in forms:
        by_sympy = evaluate(parse_term(form.term.name, variables).summands, value_of)
        assert evaluate(form.term.summands, value_of) == pytest.approx(by_sympy)
