"""A curve's simple form as LaTeX, in the order in which it was written. SymPy would expand and reorder it."""

from pdeready.results.export import name_latex, number_latex
from pdeready.terms.algebra import Variables
from pdeready.terms.syntax import Node, read_tree


def formula_latex(formula: str, variables: Variables) -> str:
    def bracketed(node: Node, *kinds: str) -> str:
        return rf"\left({latex(node)}\right)" if node.kind in kinds else latex(node)

    def product(factors: list[Node]) -> str:
        return r"\,".join(bracketed(each, "sum") for each in factors) if len(factors) != 1 else latex(factors[0])

    def latex(node: Node) -> str:
        first, rest = node.children[:1], node.children[1:]
        if node.kind == "number":
            return number_latex(f"{node.value:.15g}")
        if node.kind in ("variable", "parameter", "pi"):
            return name_latex(variables.name(node.value) if node.value else "pi")
        if node.kind == "sum":
            return " + ".join(map(latex, node.children)).replace("+ -", "- ")
        if node.kind == "power":
            return f"{bracketed(first[0], 'sum', 'product', 'power')}^{{{latex(rest[0])}}}"
        if node.kind == "call":
            return rf"\mathrm{{{node.value}}}\left({latex(first[0])}\right)"
        if _is_minus_one(first[0]):
            return "-" + r"\,".join(bracketed(each, "sum") for each in rest)
        below = [each for each in node.children if each.kind == "power" and _is_minus_one(each.children[1])]
        above = product([each for each in node.children if each not in below])
        return rf"\frac{{{above}}}{{{product([each.children[0] for each in below])}}}" if below else above

    return latex(read_tree(formula, variables))


def _is_minus_one(node: Node) -> bool:
    return node.kind == "number" and node.value == -1
