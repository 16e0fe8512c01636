"""The files, and the law that each must give. They are not part of the project.

In the folder given by `--data`, with the units of t, x and u. Each .npz is a crop with the arrays t, x and u.

brass_*.csv    s, mm, °C                a driven rod, as logged; github.com/yusufmspahi/Imperial-Y2-Labs
sea-ice.npz    day, m, °C               a thermistor chain; MOSAiC buoy 2019T66, PANGAEA 938134
traffic.npz    s, ft, ft/s              the speed of cars; NGSIM I-80
scratch.npz    h, µm, 1e-3 cells/µm²    a scratch assay; Jin et al.
beam.npz       ms, mm, as stored        an aluminium rod; Schmid et al., github.com/SchmidAbby/WSINDy_PDE
hot-wire.npz   s, mm, K                 glycerol around a heated wire; github.com/ITMO-NSS-team/EPDE
copper-square-wave.npz  s, cm, °C       a rod with a steady gradient; github.com/Carlosriosch/ThermalDiffusivity
soil.npz       day, m, °C               a summer at 14 depths; github.com/andres-patrignani/pynotes
string.npz     frame, pixel, pixel      a filmed string; github.com/hanniaidn/DSF_RepEcOnda
pendulum.npz   s, rad                   an encoder's angle; github.com/dynamicslab/MultiArm-Pendulum
hare-lynx.npz  year, thousands          pelts, as u and v; Hudson's Bay Company, github.com/stan-dev/example-models

The folder given by `--laws` holds simulated files, each with one fault or with an unusual law.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pdeready
from benchmarks.harness.expected import ANY, Expected, near
from pdeready import Measurements


@dataclass(frozen=True)
class Case:
    """One discovery.

    Attributes:
        files: One for each experiment.
        law: None if the library cannot write it.
        rival: Whether it is enough that the law is a listed rival.
        columns: For `load`.
        options: For `discover`.
    """

    name: str
    files: tuple[str, ...]
    law: Expected | None
    rival: bool = False
    columns: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    def load(self, folder: Path) -> list[Measurements]:
        return [pdeready.load(folder / file, columns=self.columns) for file in self.files]


def _brass(name: str, *runs: str) -> Case:
    # Amplitude and phase give 31.5 to 32.7 mm²/s. A loss is small if it is well below the slowest drive's 0.1 rad/s.
    law = Expected("u_t", {"u_xx": (30, 35)}, {"u": (-0.03, 0), "1": ANY})
    files = tuple(f"brass_{run}.csv" for run in runs)
    return Case(f"brass-{name}", files, law, columns="t,V,I,0,5,10,15,20,25,30,35")


_RUNS = ("T15s_run1", "T30s_run1", "T30s_run2", "T60s_run1")
BRASS = (*(_brass(run, run) for run in _RUNS), _brass("together", *_RUNS))

# Tables give 0.092 mm²/s and the line-source solution 0.102. The radii are so rough that a factor of 1.5 is allowed.
_GLYCEROL = (0.06, 0.15)

MEASURED = (
    *BRASS,
    Case("sea-ice", ("sea-ice.npz",), Expected("u_t", {"u_xx": (0.05, 0.115)}), rival=True),
    Case("traffic", ("traffic.npz",), Expected("u_t", {"u_x": (11, 31)}, {"u*u_x": ANY}), rival=True),
    # The range of u**2 is that of u over a capacity of 1 to 4. The densest reading is 1.75.
    Case(
        "scratch",
        ("scratch.npz",),
        Expected("u_t", {"u_xx": (0, 1e4), "u": (0.02, 0.15), "u**2": (-0.15, -0.005)}),
        True,
    ),
    Case("beam", ("beam.npz",), Expected("u_tt", {"u_xxxx": (-6e6, -2.5e6)}), rival=True),
    Case(
        "hot-wire",
        ("hot-wire.npz",),
        Expected("u_t", {"u_xx": _GLYCEROL, "u_x/x": _GLYCEROL}),
        rival=True,
        options={"extra_terms": ["u_x/x"]},
    ),
    Case(
        "hot-wire-cylinder",
        ("hot-wire.npz",),
        near("u_t", {"u_x/x + u_xx": 0.092}, 0.2),
        options={"geometry": "cylinder"},
    ),
    Case("copper", ("copper-square-wave.npz",), Expected("u_t", {"u_xx": (1.1, 1.3)}, {"u": ANY, "1": ANY}), True),
    Case("soil", ("soil.npz",), Expected("u_t", {"u_xx": (0.015, 0.065)}), rival=True),
    Case("string", ("string.npz",), Expected("u_tt", {"u_xx": (1.4e4, 1.9e4)}), rival=True),
    Case("pendulum", ("pendulum.npz",), Expected("u_tt", {"sin(k*u)": (-66, -62), "u_t": (-0.1, -0.03)}), True),
    Case("pelts", ("hare-lynx.npz",), near("u_t", {"u": 0.55, "u*v": -0.028}, 0.3), rival=True),  # the hares' law
)


def _simulated(
    file: str, terms: Mapping[str, float] | None, columns: str | None = None, varying: Mapping[str, str] | None = None
) -> Case:
    law = replace(near("u_t", terms, _SLACK), varying=varying or {}) if terms else None
    return Case(Path(file).stem, (file,), law, columns=columns)


_SLACK = 0.15
_PLUME = {"u_x": -1.351, "u_xx": 0.3127, "u": -0.1369}
_FISHER = {"u_xx": 0.0923, "u": 0.5264, "u**2": -0.5264}

LAWS = (
    _simulated("sensor_offsets.csv", _PLUME),
    _simulated("saturated_sensor.csv", _PLUME),
    _simulated("sensor_gains.csv", _FISHER),
    _simulated("flickering_lamp.csv", _FISHER),
    _simulated("slow_sensors.csv", {"u_xx": 0.1861, "u*u_x": -0.6833}),
    Case("heat_modes", tuple(f"heat_mode_{n}.csv" for n in (1, 2, 3)), near("u_t", {"u_xx": 0.2}, _SLACK)),
    _simulated("sorption_step.dat", {"u_xx": 1.0}, "x,t,u"),
    _simulated("ageing_ode.csv", {"u**2": -2e-6}, "t,u"),
    _simulated("ageing_diffusivity.csv", {"u_xx": 0.13}, varying={"u_xx": "t"}),  # 0.04 + 0.03 t, up to t = 6
    _simulated("fractional_diffusion.csv", None),
    _simulated("steady_source.csv", {"u_xx": 0.1, "1": 0.0297}, varying={"1": "x"}),  # 0.2 exp(-(x - 5)²), over 12
)

# The README's example, in the project's own folder. The other runs' times are counted in units of its time.
YARDSTICK = Case("readme", ("burgers.csv",), near("u_t", {"u_xx": 0.1, "u*u_x": -1.0}, _SLACK))
DATASETS = Path(__file__).parents[2] / "datasets"

CASES = {case.name: case for case in (YARDSTICK, *MEASURED, *LAWS)}
