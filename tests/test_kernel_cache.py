"""A damaged, stale or unwritable cache of machine code costs time, never the run."""

import importlib
import runpy
import sys

import pytest
from numba.core import caching

from evlab.engines import kernel_cache, kernels

KERNELS = """
from evlab.engines.kernels import compiled
from toy.callee import twice
from toy.constants import SLACK

@compiled
def kernel(x):
    return twice(x) + SLACK
"""
CALLEE = """
from evlab.engines.kernels import inlined
from toy import other

@inlined
def twice(x):
    return other.FACTOR * x
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Imports a small package anew. Returns its kernel's value, and whether that was compiled."""
    sources = {
        "kernels": KERNELS,
        "callee": CALLEE,
        "constants": "SLACK = 1",
        "other": "FACTOR = 2",
    }
    (tmp_path / "toy").mkdir()
    for name, source in sources.items():
        (tmp_path / "toy" / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(caching.config, "CACHE_DIR", str(tmp_path / "cache"))

    def run():
        kernel = importlib.import_module("toy.kernels").kernel
        try:
            return kernel(10), not kernel.stats.cache_hits
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
                del sys.modules[name]

    return run


@pytest.mark.parametrize(
    ("name", "source", "value"),
    [
        ("constants", "SLACK = 5", 25),
        ("other", "FACTOR = 3", 31),
        ("callee", CALLEE.replace("* x", "+ x"), 13),
    ],
    ids=["imported constant", "constant of a callee", "callee"],
)
def test_an_edit_in_another_file_compiles_the_kernel_again(run, tmp_path, name, source, value):
    assert [run(), run()] == [(21, True), (21, False)]
    (tmp_path / "toy" / f"{name}.py").write_text(source)
    assert [run(), run()] == [(value, True), (value, False)]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda old: old[:-40], lambda old: old[:-90] + bytes(50) + old[-40:]],
    ids=["emptied", "cut", "zeroed"],
)
def test_a_damaged_file_is_replaced(run, tmp_path, suffix, damage):
    run()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [(21, True), (21, False)]


def test_on_a_full_disk_the_kernel_runs_uncached(run, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", full)
    assert [run(), run()] == [(21, True), (21, True)]


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (caching, "FunctionCache"),
        (caching.Cache, "__init__"),
        (caching.Cache, "_index_key"),
        (caching.CompileResultCacheImpl, "reduce"),
    ],
)
def test_with_a_numba_that_lacks_a_private_name_the_kernel_runs_uncached(
    run, monkeypatch, owner, name
):
    monkeypatch.setattr(owner, name, None)
    if owner is caching:
        monkeypatch.delattr(owner, name)
    imported_anew = runpy.run_path(kernel_cache.__file__)
    monkeypatch.setattr(kernels, "KernelCache", imported_anew["KernelCache"])
    with pytest.warns(UserWarning, match="every run compiles it again"):
        assert [run(), run()] == [(21, True), (21, True)]
