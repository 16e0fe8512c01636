"""Films of 96 × 96 × 64, once compiled, beside one weak-form fit by PySINDy."""

import itertools
from collections.abc import Iterator
from functools import partial

import pdeready
from benchmarks.blind.films import Film, draw, judge
from benchmarks.blind.films.drawing import family_of
from benchmarks.blind.films.judging import UNANSWERED
from benchmarks.harness.cases import Record
from benchmarks.harness.isolation import timed
from benchmarks.harness.markdown import number, percent

# Those with one field that PySINDy's weak library can write. It has no u_tt, and no product of derivatives.
FAMILIES = ("heat", "anisotropic heat", "drift", "Fisher", "Allen-Cahn", "Swift-Hohenberg")


def usual_film(family: str, first_seed: int) -> Film:
    """The first of the blind suite's films of this family that has the usual size."""
    films = (draw("films", seed) for seed in itertools.count(first_seed) if family_of(seed) == family)
    return next(film for film in films if film.fields["u"].shape == (64, 96, 96))


def rows(seed: int) -> Iterator[dict[str, str]]:
    from benchmarks.films import peer  # late, because PySINDy is optional

    for family in FAMILIES:
        film = usual_film(family, seed)
        theirs = peer.fit(film, seed)
        row = {"Film": f"{family}, {film.noise:.0%} noise"} | _cells("PySINDy", theirs)
        timed(partial(_answer, film, 1))  # compiles for this film's counts of splines; no answer is remembered
        run = UNANSWERED | timed(partial(_answer, film, 0))
        row |= _cells("pdeready", run) | {"Share of PySINDy's time": number(run["seconds"] / theirs["seconds"])}
        yield row


def _answer(film: Film, seed: int) -> Record:
    return judge(film, pdeready.discover(film.measurements(), seed=seed, progress=False))


def _cells(name: str, run: Record) -> dict[str, str]:
    terms = run.get("crash") or ("right" if run["right"] else "wrong")
    return {f"{name}, s": number(run["seconds"]), f"{name}, terms": terms, f"{name}, error %": percent(run["error"])}
