"""Compile blocks of Adam for an H100, which needs JAX's CUDA plugin and no device, and count what they would launch."""

import re
import time
from collections import Counter
from typing import Any
from unittest import mock

import jax
from jax.experimental import topologies

from benchmarks.accelerator.works import STEP_ROWS, block_of, sample_of
from benchmarks.harness.cases import clean
from benchmarks.harness.markdown import number
from pdeready import Settings
from pdeready.learning.block import run_block
from pdeready.learning.step import BLOCK
from pdeready.runtime import devices

# The card's figures, as XLA's own description of it gives them.
_H100 = """
platform_name: "CUDA"  device_description_str: "NVIDIA H100 80GB HBM3"
runtime_version { major: 13 }  dnn_version_info { major: 9 minor: 12 }
gpu_device_info {
  cuda_compute_capability { major: 9 }  core_count: 132  fpus_per_core: 128  clock_rate_ghz: 1.98
  device_memory_size: 84978434048  memory_bandwidth: 3352320000000  l2_cache_size: 52428800
  threads_per_warp: 32  threads_per_block_limit: 1024  threads_per_core_limit: 2048
  registers_per_block_limit: 65536  registers_per_core_limit: 65536
  shared_memory_per_block: 49152  shared_memory_per_block_optin: 232448  shared_memory_per_core: 233472
  block_dim_limit_x: 2147483647  block_dim_limit_y: 65535  block_dim_limit_z: 65535
}
"""
_KERNELS = {"fusion", "custom-call", "copy", "sort"}


def launches(text: str) -> Counter[str]:
    """The kernels and the waits in one run of a compiled program. A loop of unknown length counts as one turn."""
    bodies = dict(re.findall(r"^((?:ENTRY )?%?[\w.-]+) \(.*\{\n((?: .*\n)*)", text, re.MULTILINE))

    def within(name: str) -> Counter[str]:
        found = Counter[str]()
        for kind, rest in re.findall(r" = .*? ([a-z-]+)\((.*)", bodies[name]):
            turns = re.search(r"known_trip_count\W+n\W+(\d+)", rest)
            found["kernels"] += kind in _KERNELS
            found["waits"] += kind == "conditional" or kind == "while" and not turns
            called = re.findall(r"(?:body=|to_apply=|calls=|branch_computations=\{)(%?[\w.-]+)", rest)
            for inner in called * (kind in ("while", "conditional", "call", "async-start")):
                found += Counter({key: count * int(turns[1] if turns else 1) for key, count in within(inner).items()})
        return found

    return within(next(name for name in bodies if name.startswith("ENTRY")))


def counted() -> list[dict[str, Any]]:
    card = topologies.get_topology_desc("h100", "cuda", target_config=_H100, topology="1x1x1").devices[0]
    where, burgers = jax.sharding.SingleDeviceSharding(card), clean("burgers").sample(5000, noise=0.1)
    blocks = {f"default, {lanes} lane(s)": block_of(burgers, Settings.of(), lanes=lanes) for lanes in (1, 32)}
    blocks |= {
        f"paper, {row.example}": block_of(sample_of(row), Settings.of("paper", **row.orders)) for row in STEP_ROWS
    }
    rows = []
    for name, (program, phase, *arrays) in blocks.items():
        shapes = jax.tree.map(lambda each: jax.ShapeDtypeStruct(each.shape, each.dtype, sharding=where), arrays)
        began = time.perf_counter()
        with mock.patch.object(devices, "on_cpu", lambda: False):
            compiled = run_block.jitted.lower(program, phase, *shapes).compile({"xla_gpu_autotune_level": "0"})
        found = launches(compiled.as_text())
        rows.append(
            {
                "Block of Adam": name,
                "Waits": found["waits"],
                "Kernels for each step": round(found["kernels"] / BLOCK),
                "Compiling, s": number(time.perf_counter() - began),
            }
        )
    return rows
