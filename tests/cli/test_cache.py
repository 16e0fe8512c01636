import subprocess
import sys

SCRIPT = """
from pdeready.cli.cache import cache_folder, jax_environment
with jax_environment(True):
    import jax, pdeready.runtime.devices
    def run():
        jax.clear_caches()
        jax.jit(lambda x: 2 * x)(1.0)
    run()
    (entry,) = cache_folder("compiled").glob("*-cache")
    whole = entry.stat().st_size
    entry.write_bytes(entry.read_bytes()[:20])
    run()
    print(entry.stat().st_size > whole / 2)
"""


def test_a_truncated_entry_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR", raising=False)
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert run.stdout == "True\n" and "persistent" not in run.stderr, run.stderr
