"""Values by term."""

from collections import Counter
from collections.abc import Collection
from typing import Any

from pdeready.errors import InputError
from pdeready.terms.algebra import Variables
from pdeready.terms.parse import parse_term


class ByTerm(dict[str, Any]):
    """A dictionary keyed by canonical names, in which any spelling finds its term: `u_x*u` finds `u*u_x`.

    A part finds the one sum that holds it, so `u_xx` finds `u_xx + u_yy`. But `in` asks for the very term, since
    programs tell laws apart by it.
    """

    variables: Variables | None = None
    terms: Collection[str] = ()  # all those of the equation, of which this may hold only some

    def _canonical(self, key: Any) -> Any:
        if self.variables is None or super().__contains__(key):
            return key
        try:
            return parse_term(key, self.variables).name
        except InputError:
            return key

    def _owner(self, key: Any) -> Any:
        key = self._canonical(key)
        if self.variables is None or not self or super().__contains__(key) or key in self.terms:
            return key
        try:
            parts = _parts(key, self.variables)
            owners = [name for name in self.terms if parts < _parts(name, self.variables)]
        except InputError:
            return key
        return owners[0] if len(owners) == 1 else key

    def __missing__(self, key: str) -> Any:
        if (owner := self._owner(key)) not in self:
            raise KeyError(key)
        return self[owner]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(self._canonical(key))

    def get(self, key: str, default: Any = None) -> Any:
        return super().get(self._owner(key), default)


def _parts(name: str, variables: Variables) -> set[tuple[float, frozenset]]:
    """Its summands, whatever the order of their factors."""
    return {(number, frozenset(Counter(product).items())) for number, product in parse_term(name, variables).summands}
