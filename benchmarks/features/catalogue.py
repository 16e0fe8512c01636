"""What is timed: each public function and command, as its user would write it."""

from typing import NamedTuple


class Feature(NamedTuple):
    """`call` is Python, which follows `setup`, or else a command. Both may name the input `file` and a `folder`."""

    file: str
    call: str
    setup: str = ""

    @property
    def is_command(self) -> bool:
        return self.call.startswith("pdeready ")


def _on_data(file: str, call: str) -> Feature:
    return Feature(file, call, "data = pdeready.load(file)")


def _on_result(call: str) -> Feature:
    return Feature("result.h5", call, "result = pdeready.load_result(file); (data,) = result.data")


def _in_jax(call: str, setup: str = "") -> Feature:
    start = (
        "import jax; key, data = jax.random.key(0), pdeready.load(file); settings = pdeready.Settings.of(time_order=1)"
    )
    return Feature("line.csv", f"jax.block_until_ready({call})", f"{start}; {setup}")


_LEARNED = "learned = pdeready.learn(key, data, settings)"
_POINTS = "points = jax.random.normal(key, (len(data), 2)); U = pdeready.RatNN(); params = U.init(key, points)"

FEATURES = {
    "load": Feature("many.csv", "pdeready.load(file)"),
    "discover, a line": _on_data("line.csv", "pdeready.discover(data)"),
    "discover, quick": _on_data("line.csv", "pdeready.discover(data, method='quick')"),
    "discover, quick, many points": _on_data("many.csv", "pdeready.discover(data, method='quick')"),
    "discover, a long record": _on_data("record.csv", "pdeready.discover(data)"),
    "discover, frames with offsets": _on_data("frames.csv", "pdeready.discover(data)"),
    "discover, an ODE": _on_data("course.csv", "pdeready.discover(data)"),
    "discover, a plane": _on_data("plane.csv", "pdeready.discover(data)"),
    "discover, a film": Feature(
        "film.tif", "pdeready.discover(data)", "data = pdeready.load(file, spacing='t=1,x=1,y=1')"
    ),
    "fit": _on_data("line.csv", "pdeready.fit(data, ['u_xx', 'u*u_x'])"),
    "compare": _on_data("line.csv", "pdeready.compare(data, ['u_t = u_xx + u*u_x', 'u_t = u_xx + u_x'])"),
    "load_result": Feature("result.h5", "pdeready.load_result(file)"),
    "result.save": _on_result("result.save(folder / 'saved.h5')"),
    "result.band": _on_result("result.band('u_x', **data.coords)"),
    "simulate": _on_result("pdeready.simulate(result)"),
    "validate": _on_result("pdeready.validate(result, data)"),
    "suggest": _on_result("pdeready.suggest(result)"),
    "plots.write_all": _on_result("pdeready.plots.write_all(result, folder / 'plots')"),
    "learn": _in_jax("pdeready.learn(key, data, settings)"),
    "extract": _in_jax("pdeready.extract(key, learned)", _LEARNED),
    "refine": _in_jax("pdeready.refine(key, learned, found)", f"{_LEARNED}; found = pdeready.extract(key, learned)"),
    "trainer, a step": _in_jax(
        "step(key, state)", "init, step = map(jax.jit, pdeready.trainer(data, settings)); state = init(key)"
    ),
    "derivatives": _in_jax(
        "third(points)",
        f"{_POINTS}; third = jax.jit(lambda at: pdeready.derivatives(lambda p: U.apply(params, p), at, [(0, 3)]))",
    ),
    "rfe": _in_jax("rfe(A[:, 1:], A[:, 0])", "A, rfe = jax.random.normal(key, (len(data), 36)), jax.jit(pdeready.rfe)"),
    "pdeready inspect": Feature("line.csv", "pdeready inspect {file}"),
    "pdeready discover": Feature("line.csv", "pdeready discover {file}"),
    "pdeready fit": Feature("line.csv", "pdeready fit {file} --terms u_xx,u*u_x"),
    "pdeready compare": Feature("result.h5", "pdeready compare {file} --laws u_t=u_xx+u*u_x u_t=u_xx+u_x"),
    "pdeready simulate": Feature("result.h5", "pdeready simulate {file} --out {folder}/run.h5"),
    "pdeready validate": Feature("result.h5", "pdeready validate {file}"),
    "pdeready suggest": Feature("result.h5", "pdeready suggest {file}"),
    "pdeready derive": Feature("result.h5", "pdeready derive {file} ratio=[u_xx]/[u*u_x]"),
    "pdeready band": Feature("result.h5", "pdeready band {file} u_x --at t=1 x=0:4:50"),
    "pdeready report": Feature("result.h5", "pdeready report {file} --out {folder}/report"),
}
