"""Values by term."""

from typing import Any

from pdeready.errors import InputError
from pdeready.terms.algebra import Variables
from pdeready.terms.parse import parse_term


class ByTerm(dict[str, Any]):
    """A dictionary keyed by canonical names, in which any spelling finds its term: `u_x*u` finds `u*u_x`."""

    variables: Variables | None = None

    def _canonical(self, key: Any) -> Any:
        if self.variables is None or super().__contains__(key):
            return key
        try:
            return parse_term(key, self.variables).name
        except InputError:
            return key

    def __missing__(self, key: str) -> float:
        if key not in self:
            raise KeyError(key)
        return self[self._canonical(key)]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(self._canonical(key))

    def get(self, key: str, default: Any = None) -> Any:
        return super().get(self._canonical(key), default)
