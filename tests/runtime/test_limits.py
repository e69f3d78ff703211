"""A container's limits, jobs that share memory, large entries, and failures that pass."""

import threading
from math import inf

import numpy as np
import pytest
from support import small_link

import workbench as wb
from workbench.runtime import cgroups, memory
from workbench.runtime.cache import Cache
from workbench.runtime.threads import core_count

GB = 10**9


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Lays out a mock of /proc/self and of the groups' files."""

    def lay_out(groups, mounts, files):
        lines = [
            f"1 0 0:1 {root} {tmp_path / top} rw shared:9 - {kind} cgroup rw,{options}"
            for root, top, kind, options in mounts
        ]
        for name, text in ({"cgroup": groups, "mountinfo": "\n".join(lines)} | files).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        monkeypatch.setattr(cgroups, "PROCESS", tmp_path)

    return lay_out


def test_version_2_with_the_limits_on_a_parent(container):
    files = {
        "v2/job/memory.max": GB,
        "v2/job/memory.current": 9 * GB // 10,
        "v2/job/memory.stat": f"anon 5\ninactive_file {GB // 10}",
        "v2/job/cpu.max": "50000 100000",
        "v2/job/step/memory.max": "max",
        "v2/job/step/cpu.max": "max 100000",
    }
    container("0::/job/step", [("/", "v2", "cgroup2", "nsdelegate")], files)
    assert (cgroups.free_bytes(), cgroups.cpu_quota(), core_count()) == (GB // 5, 0.5, 1)
    with pytest.raises(wb.TooLargeError, match=r"0\.20 GB is available"):
        memory.require(0.3 * GB, "A job")


def test_version_1_mounted_from_the_containers_own_group(container):
    files = {
        "memory/memory.limit_in_bytes": 9223372036854771712,
        "memory/inner/memory.limit_in_bytes": 2 * GB,
        "memory/inner/memory.usage_in_bytes": GB,
        "memory/inner/memory.stat": f"inactive_file 7\ntotal_inactive_file {GB // 2}",
        "cpu/cpu.cfs_quota_us": 150000,
        "cpu/cpu.cfs_period_us": 100000,
    }
    mounts = [("/box", "memory", "cgroup", "memory"), ("/box", "cpu", "cgroup", "cpu,cpuacct")]
    container("4:memory:/box/inner\n2:cpu,cpuacct:/box", mounts, files)
    assert (cgroups.free_bytes(), cgroups.cpu_quota()) == (1.5 * GB, 1.5)


def test_a_system_without_control_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "PROCESS", tmp_path)
    assert (cgroups.free_bytes(), cgroups.cpu_quota()) == (inf, inf)


@pytest.mark.parametrize(("second_gb", "waits"), [(0.6, True), (0.3, False)])
def test_jobs_take_turns_if_they_do_not_fit_together(second_gb, waits, monkeypatch):
    monkeypatch.setenv("WORKBENCH_MEMORY_LIMIT_GB", "1")
    heard, admitted = threading.Event(), []

    def second():
        with memory.job(), wb.watch(lambda *_: heard.set()):
            memory.require(second_gb * GB, "The second")
        admitted.append(True)
        heard.set()

    thread = threading.Thread(target=second, daemon=True)
    with memory.job():
        memory.require(0.6 * GB, "The first")
        thread.start()
        assert heard.wait(60)
        assert bool(admitted) != waits
    thread.join(60)
    assert admitted


def test_a_refusal_for_memory_is_not_remembered(empty_cache, monkeypatch):
    def sweep():
        return wb.sweep(small_link(), {"link.spans": [1, 2]}, osnr_db=12, method="cmm-perturbation")

    monkeypatch.setenv("WORKBENCH_MEMORY_LIMIT_GB", "0.015")
    assert sweep().error.str.contains("GB of memory").all()
    monkeypatch.delenv("WORKBENCH_MEMORY_LIMIT_GB")
    assert sweep().ber.between(0, 0.5).all()


def test_entries_above_the_bound_are_kept_while_newest_or_in_use():
    cache, in_use = Cache(limit_bytes=10_000), np.ones(5000)
    cache.put("small", {"values": np.ones(5)}, False)
    cache.put("in use", {"values": in_use, "count": 3}, False)
    for key in ("dropped", "newest"):
        cache.put(key, {"values": np.ones(5000)}, False)
    kept = [key for key in ("small", "in use", "dropped", "newest") if cache.get(key, False)]
    assert kept == ["small", "in use", "newest"]
    assert cache.get("in use", False)["count"] == 3
    cache.release_oversized()
    assert cache.get("newest", False) is None
