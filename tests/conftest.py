import os

import numpy as np
import pytest
from browsing import chromium, chromium_path
from hypothesis import settings

from workbench.propagation.kernel.layout import DISPERSE
from workbench.propagation.passes import forward
from workbench.propagation.program import Program, operations_of
from workbench.runtime.cache import CACHE

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WORKBENCH_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        for dtype in (np.complex64, np.complex128):  # so that no test hears the kernel compile
            forward(Program(operations_of(DISPERSE), np.zeros((0, 8))), np.ones((1, 1, 8), dtype))
        yield


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("WORKBENCH_CACHE_DIR", str(tmp_path / "cache"))
    CACHE.clear_memory()
    return tmp_path / "cache"


@pytest.fixture(scope="module")
def browser():
    if chromium_path() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with chromium() as instance:
        yield instance
