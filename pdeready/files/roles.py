"""What a name says of its role: time, position, run, variable, sensor or flag. Where two names fit, it asks."""

import re
from collections.abc import Collection, Iterable, Sequence

from pdeready.errors import InputError, option
from pdeready.files.doubts import NOUNS, OWN, ROLES, if_lacking, quoted
from pdeready.measurements import names
from pdeready.measurements.names import axis_letter, space_likeness, time_likeness

LABELS = {"index", "idx", "id", "row", "no", "nr", "number", "unnamed", "sensor", "probe", "station", "sample", "#"}
_RUNS = {"run", "replicate", "rep", "repeat", "repetition", "trial", "experiment", "exp", "case", "scenario", "seed"}
_RUNS |= {"member", "ensemble", "ens", "realization", "realisation", "batch", "shot", "specimen", "trajectory"}
_RUNS |= {"simulation", "sim"}
_VARIABLES = {"variable", "var", "quantity", "parameter", "param", "field", "species", "component", "measurand"}
_VARIABLES |= {"analyte", "metric", "measurement"}
_NUMBERING = {"id", "no", "nr", "num", "number", "index", "idx", "name", "label", "code", "type"}
_FLAGS = {"flag", "flags", "qc", "qa", "qf", "qaqc", "quality", "status", "valid", "mask", "alarm", "ids", "code"}


def likeness(header: str) -> int:
    """How surely a name is that of a coordinate."""
    return max(time_likeness(header), space_likeness(header))


def in_axis_order(headers: Iterable[str]) -> list[str]:
    """x, y and z, and then any others as they came."""
    return sorted(headers, key=lambda header: axis_letter(header) or "~")


def find_time(candidates: Sequence[str], dated: Collection[str] = ()) -> str:
    """The one candidate that is time, by its name or because it holds timestamps."""
    found = names.likeliest(candidates, lambda header: 2 if header in dated else time_likeness(header))
    if len(found) > 1:
        raise InputError(f"Time could be any of {quoted(found)}. Choose one, as in {option('time', found[0])}.")
    if not found:
        naming = f"Name it with {option('time', 'NAME')}.{if_lacking('t')}"
        raise InputError(f"No time was found among {quoted(candidates)}. {naming}")
    return found[0]


def find_space(candidates: Iterable[str]) -> list[str]:
    """The candidates that are positions, in the order x, y, z. May be empty."""
    found = names.likeliest(candidates, space_likeness)
    numbered = {h: "".join(re.findall(r"^x\d$", "".join(names.words(h)))) for h in found}
    letters = {header: axis_letter(header) or numbered[header] for header in found}
    if len(found) > 1 and len(set(letters.values()) - {""}) < len(found):
        raise unclear_space(found)
    return sorted(found, key=letters.__getitem__)


def unclear_space(rivals: Sequence[str]) -> InputError:
    example = option("space", rivals[0])
    return InputError(f"It is not clear which of {quoted(rivals)} are positions. Name them, as in {example}.")


def ask_for_rows(axis: str, placeholder: str) -> InputError:
    return InputError(
        f"No {NOUNS[axis][:-1]} was found for the rows. Name its column with {option(ROLES[axis], placeholder)} or, if "
        f"there is none, give the step from row to row, {OWN}: {option('spacing', f'{axis}=1')}."
    )


def assumption(axis: str) -> str:
    """The note that says that the data were read without this axis."""
    law = "a steady field" if axis == "t" else "ordinary differential equations"
    naming = f"If something holds the {NOUNS[axis]}, name it with {option(ROLES[axis], 'NAME')}."
    return f"No {NOUNS[axis][:-1]} was found, so this was read as {law}. {naming}"


def names_runs(header: str) -> bool:
    return _is_made_of(header, _RUNS)


def names_variables(header: str) -> bool:
    return _is_made_of(header, _VARIABLES)


def _is_made_of(header: str, vocabulary: set[str]) -> bool:
    words = {word.removesuffix("id") if word[:-2] in vocabulary else word for word in names.words(header)}
    words -= _NUMBERING
    return bool(words) and all(word in vocabulary or word.removesuffix("s") in vocabulary for word in words)


def titles_a_run(comment: str) -> bool:
    """Whether a comment or a label opens as `# Run 2` does."""
    return any(map(names_runs, re.findall(r"[^\W\d_]+", comment)[:1]))


def number_runs(labels: Iterable[str]) -> bool:
    """Whether all the names of files or groups end as `run1` and `tank_trial_02` do."""
    return all((end := re.search(r"([^\W\d_]+)[\W_]*\d+$", label[-100:])) and names_runs(end[1]) for label in labels)


def names_a_flag(header: str) -> bool:
    return bool(_FLAGS.intersection(names.words(header)))


def names_an_earth_axis(header: str) -> bool:
    return names.words(header) in (["lat"], ["latitude"], ["lon"], ["longitude"])


def names_a_sensor(header: str) -> bool:
    words = set(names.words(header))
    return bool(words) and words <= LABELS | {"channel", "ch", "node", "name", "thermistor", "thermocouple", "gauge"}


def natural_order(name: str) -> str:
    """A key that sorts `TC2` before `TC10`."""
    return re.sub(r"(?<!\d)(?<!\d\.)\d+", lambda number: number[0].zfill(15), name)


def spare_names(count: int) -> list[str]:
    """For fields that the source does not name."""
    return list("uvw"[:count]) if count <= 3 else [f"u{k + 1}" for k in range(count)]


def with_unit(name: str, unit: object) -> str:
    return f"{name} ({unit})" if isinstance(unit, str) and unit.strip() else name
