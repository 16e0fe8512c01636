"""Compiling, choosing a device, and spreading points over several. Points always lie along the last axis."""

import contextlib
import contextvars
import functools
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from pdeready.errors import InputError

_AXIS = "points"
_CPU_CHUNK = 256  # a chunk's Taylor coefficients then stay in the cache
_SMALL = 2e11  # operations: a CPU is done with them before an accelerator has compiled
_count = contextvars.ContextVar("devices", default=1)

# GPUs and TPUs otherwise multiply with two or three digits, which high derivatives do not survive.
matmul = functools.partial(jnp.matmul, precision="highest")


# The programs are many small kernels. XLA's newer CPU emitters take about three times as long to compile them, and
# its concurrent schedule spends more on handing them between threads than it gains. Above its first level, LLVM
# takes a third longer and the kernels run no faster. Nor do they when each is split over the cores.
_CPU_OPTIONS: dict[str, int | str] = {
    "xla_backend_optimization_level": 1,
    "xla_cpu_use_fusion_emitters": False,
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_enable_concurrency_optimized_scheduler": False,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
}


@functools.cache
def _compiler_options() -> dict[str, int | str]:
    """XLA refuses options that it does not know, and they come and go between releases."""
    if _accepts(_CPU_OPTIONS):
        return _CPU_OPTIONS
    return {name: value for name, value in _CPU_OPTIONS.items() if _accepts({name: value})}


def _accepts(options: dict[str, int | str]) -> bool:
    try:
        jax.jit(lambda x: x, compiler_options=options).lower(np.float32(0)).compile()
    except jax.errors.JaxRuntimeError:
        return False
    return True


# A program on a CPU holds about 80 memory maps. Linux allows 65,530, and a process that asks for more is aborted.
_PROGRAMS = 300
_traced: list["Compiled"] = []  # once for each program that is kept


class Compiled:
    """`jax.jit` with this package's compiler options. They are looked up on the first call, after import.

    `is_large` is for a program whose kernels are worth splitting over the cores.
    """

    def __init__(self, function: Callable, static: tuple[int, ...] = (), is_large: bool = False) -> None:
        self._function, self._static, self._is_large = function, static, is_large
        self._jitted: dict[tuple[bool, Mesh | None], Any] = {}

    @property
    def jitted(self) -> Any:
        """For the devices in use."""
        where = on_cpu(), _mesh()
        if where not in self._jitted:
            options = dict(_compiler_options()) if on_cpu() else {}
            if self._is_large:
                options.pop("xla_disable_hlo_passes", None)

            @functools.wraps(self._function)
            def counted(*arguments: Any) -> Any:
                _traced.append(self)
                return self._function(*arguments)

            self._jitted.setdefault(where, jax.jit(counted, static_argnums=self._static, compiler_options=options))
        return self._jitted[where]

    def __call__(self, *arguments: Any) -> Any:
        if len(_traced) > _PROGRAMS:
            for each in tuple(_traced):
                each._jitted = {}  # JAX frees a function's programs with the function
            _traced.clear()
        return self.jitted(*arguments)


specialised = functools.partial(Compiled, static=(0,))  # compiled once for each value of the first argument


def _chosen() -> Any:
    """The device that `jax.default_device` has set, if any."""
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    return jax.local_devices(backend=chosen)[0] if isinstance(chosen, str) else chosen


def on_cpu() -> bool:
    return bool((_chosen() or jax.local_devices()[0]).platform == "cpu")


@contextlib.contextmanager
def suited_to(operations: float, devices: int | None = None) -> Iterator[None]:
    """Run on the device that the caller has chosen. Failing that, small work takes the CPU, and other work JAX's first.

    With a number of `devices` above 1, that many share the points.
    """
    token = _count.set(devices or _count.get())
    try:
        backend = "cpu" if operations < _SMALL and _mesh() is None else None
        with jax.default_device(_chosen() or jax.local_devices(backend=backend)[0]):
            yield
    finally:
        _count.reset(token)


@contextlib.contextmanager
def in_float64() -> Iterator[None]:
    """On this process's CPU, since a TPU has no float64 and a GPU is slow at small decompositions."""
    with jax.default_device(jax.local_devices(backend="cpu")[0]), jax.enable_x64(True):
        yield


def _mesh() -> Mesh | None:
    """Processes that have joined each other have asked for all their devices."""
    if _count.get() == 1 == jax.process_count():
        return None
    found = jax.devices(_chosen() and _chosen().platform)
    if _count.get() > len(found):
        raise InputError(f"devices={_count.get()} asks for more than the {len(found)} that JAX finds.")
    return Mesh(np.array(found[: _count.get() if jax.process_count() == 1 else None]), (_AXIS,))


def device_count() -> int:
    """Of those in use."""
    mesh = _mesh()
    return 1 if mesh is None else int(mesh.size)


def rounded(points: int, multiple: int = 1) -> int:
    """The least count from `points` up that every device can share equally."""
    step = int(np.lcm(multiple, device_count()))
    return -(-points // step) * step


def place(tree: Any) -> Any:
    """Copy arrays to every device, floating-point ones as float32."""
    mesh = _mesh()

    def put(value: Any) -> jax.Array:
        if isinstance(value, jax.Array):
            return value
        array = np.asarray(value)
        array = array.astype({"f": np.float32, "i": np.int32}.get(array.dtype.kind, array.dtype), copy=False)
        if mesh is None:
            return jax.device_put(array)
        return jax.make_array_from_callback(array.shape, NamedSharding(mesh, PartitionSpec()), lambda _: array)

    return jax.tree.map(put, tree)


def shared_rows(shape: tuple[int, ...], read: Callable[[slice], np.ndarray]) -> jax.Array:
    """An array whose first axis is shared among the devices. Each process reads only the rows of its own."""
    mesh = _mesh()
    if mesh is None:
        return jax.device_put(read(slice(None)))
    sharding = NamedSharding(mesh, PartitionSpec(_AXIS))
    return jax.make_array_from_callback(shape, sharding, lambda index: read(index[0] if index else slice(None)))


def spread(array: jax.Array) -> jax.Array:
    """Inside a compiled program, give each device a share of the points."""
    return _constrained(array, PartitionSpec(*[None] * (array.ndim - 1), _AXIS))


def gathered(tree: Any) -> Any:
    """Inside a compiled program, give every device the whole of each array, so that every process can read it."""
    return jax.tree.map(lambda array: _constrained(array, PartitionSpec()), tree)


def _constrained(array: jax.Array, spec: PartitionSpec) -> jax.Array:
    mesh = _mesh()
    return array if mesh is None else lax.with_sharding_constraint(array, NamedSharding(mesh, spec))


def chunk_total(values: jax.Array) -> jax.Array:
    """Inside `sum_over_chunks`, the sum over all the points of a chunk, on whichever devices they lie."""
    total = values.sum(-1, keepdims=True)
    return total if _mesh() is None else lax.psum(total, _AXIS)


def sum_over_chunks(
    function: Callable[[Any, jax.Array], Any], shared: Any, rows: jax.Array, whole: bool = False
) -> Any:
    """Sum `function(shared, chunk)` over chunks of the points, which are padded with zeros.

    On an accelerator all points make one chunk. So they do with `whole`, for what uses `chunk_total`.
    """
    mesh, count = _mesh(), rows.shape[-1]
    size = count if whole or not on_cpu() else min(count, _CPU_CHUNK * device_count())
    chunks = jnp.pad(rows, ((0, 0), (0, -count % size))).reshape(len(rows), -1, size).swapaxes(0, 1)
    chunks = jnp.pad(chunks, ((0, 0), (0, 0), (0, rounded(size) - size)))

    def local_sum(shared: Any, chunks: jax.Array) -> Any:
        if len(chunks) == 1:
            total = function(shared, chunks[0])
        else:
            traced_once = jax.jit(function)
            zero = jax.tree.map(jnp.zeros_like, traced_once.eval_shape(shared, chunks[0]))
            total, _ = lax.scan(lambda t, c: (jax.tree.map(jnp.add, t, traced_once(shared, c)), None), zero, chunks)
        return total if mesh is None else lax.psum(total, _AXIS)

    if mesh is None:
        return local_sum(shared, chunks)
    specs = (PartitionSpec(), PartitionSpec(None, None, _AXIS))
    return jax.shard_map(local_sum, mesh=mesh, in_specs=specs, out_specs=PartitionSpec(), check_vma=False)(
        shared, chunks
    )


def key_for(stage: int, seed: int) -> Any:
    """A stage's key. Splitting one would cost a compilation."""
    return np.array([stage, seed], np.uint32)


def generator(key: jax.Array, *salt: int) -> np.random.Generator:
    """A NumPy generator that follows from a key. Small draws on the host need no compilation."""
    words = jax.random.key_data(key) if jnp.issubdtype(key.dtype, jax.dtypes.prng_key) else key
    return np.random.default_rng([*np.asarray(words).tolist(), *salt])
