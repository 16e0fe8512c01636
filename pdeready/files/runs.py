"""Several experiments in one source: what labels them, and which of them the user wants."""

import re
from collections.abc import Iterable, Sequence

from pdeready.errors import InputError, option
from pdeready.files.request import Request
from pdeready.files.roles import NONE, quoted
from pdeready.measurements import names

_RUN_WORDS = {"run", "replicate", "rep", "repeat", "repetition", "trial", "experiment", "exp", "case", "scenario"}
_RUN_WORDS |= {"member", "ensemble", "ens", "realization", "realisation", "batch", "shot", "specimen", "trajectory"}
_RUN_WORDS |= {"simulation", "sim", "seed"}
_VARIABLE_WORDS = {"variable", "var", "quantity", "parameter", "param", "field", "species", "component", "measurand"}
_VARIABLE_WORDS |= {"analyte", "metric", "measurement"}
_NUMBERING = {"id", "no", "nr", "num", "number", "index", "idx", "name", "label", "code", "type"}


def names_runs(header: str) -> bool:
    return _is_made_of(header, _RUN_WORDS)


def titles_a_run(comment: str) -> bool:
    """Whether the comment above a block opens as `# Run 2` does."""
    return any(map(names_runs, re.findall(r"[^\W\d_]+", comment)[:1]))


def number_runs(labels: Iterable[str]) -> bool:
    """Whether all the names of files or groups end as `run1` and `tank_trial_02` do."""
    return all(
        (found := re.search(r"([^\W\d_]+)[\W_]*\d+$", label[-100:])) and names_runs(found[1]) for label in labels
    )


def names_variables(header: str) -> bool:
    return _is_made_of(header, _VARIABLE_WORDS)


def _is_made_of(header: str, vocabulary: set[str]) -> bool:
    words = {word.removesuffix("id") if word[:-2] in vocabulary else word for word in names.words(names.leaf(header))}
    words -= _NUMBERING
    return bool(words) and all(word in vocabulary or word.removesuffix("s") in vocabulary for word in words)


def chosen_runs(labels: Sequence[str], by: str, request: Request, can_pool: bool = False) -> dict[int, str]:
    """The indices of the runs to read, each with a note that says which it is. `by` words what tells them apart."""
    chosen = [_index(wanted, labels) for wanted in request.run] or list(range(len(labels)))
    if request.single and len(chosen) > 1:
        pooling = f" If they are repeats of one experiment, give {option('runs', NONE)}." * can_pool
        raise InputError(
            f"There are {len(labels):,} experiments, told apart by {by}: {quoted(labels, 6)}. Read them as a list "
            f"with pdeready.load_all, or choose one, as in {option('run', labels[0])}.{pooling}"
        )
    return {k: f"This is the run {labels[k]!r}, one of {len(labels):,} told apart by {by}." for k in chosen}


def check_one_run(request: Request) -> None:
    if request.run not in ((), ("1",)):
        raise InputError(f"{option('run', *request.run)} chooses among experiments, but only one was found. Omit it.")


def _index(wanted: str, labels: Sequence[str]) -> int:
    """By its label or, where the labels are not numbers themselves, by its number from 1."""
    plain = [label.casefold().lstrip("0") for label in labels]
    numbers = [] if all(label.isdigit() for label in labels) else [str(k + 1) for k in range(len(labels))]
    for keys, key in ((list(labels), wanted), (plain, wanted.casefold().lstrip("0")), (numbers, wanted)):
        if key in keys:
            return keys.index(key)
    raise InputError(f"There is no run {wanted!r}. Choose among {quoted(labels)}.")
