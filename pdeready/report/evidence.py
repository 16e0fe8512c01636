"""What a report can hold beside the result: a comparison, validations and a suggestion."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pdeready.errors import InputError
from pdeready.results.comparison import Comparison
from pdeready.results.suggestion import Suggestion
from pdeready.results.validation import Validation

Validations = Validation | Sequence[Validation] | None


@dataclass(frozen=True)
class Evidence:
    comparison: Comparison | None = None
    validations: tuple[Validation, ...] = ()
    suggestion: Suggestion | None = None

    @classmethod
    def of(cls, comparison: Comparison | None, validation: Validations, suggestion: Suggestion | None) -> "Evidence":
        """From a user's arguments."""
        listed = [validation] if isinstance(validation, str) or not isinstance(validation, Sequence) else validation
        validations: tuple[Any, ...] = tuple(each for each in listed if each is not None)
        for values, kind, maker in [
            ([comparison], Comparison, "compare"),
            (validations, Validation, "validate"),
            ([suggestion], Suggestion, "suggest"),
        ]:
            for value in values:
                if value is not None and not isinstance(value, kind):
                    raise InputError(
                        f"{kind.__name__.lower()} takes what pdeready.{maker} returns, not {type(value).__name__}."
                    )
        return cls(comparison, validations, suggestion)
