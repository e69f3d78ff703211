import json
import shutil
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import ROOT, computed_stages, reference, small_link

import workbench as wb
from workbench.runtime import cache
from workbench.runtime.store import DiskStore

pytestmark = pytest.mark.usefixtures("empty_cache")


def ber(scenario=None):
    return wb.ber_curve(scenario or small_link(), 12).ber[0]


@pytest.mark.parametrize(
    "change",
    [
        {"noise.amplifier_nsp": 2},
        {"noise.noise_figure_db": 6},
        {"calibration.delta_rad": 0.2},
        {"receiver.electrical_bandwidth_ghz": 17},
        {"receiver.electrical_filter": "none"},
        {"receiver.sampling_offset_ps": 3},
        {"receiver.delay_ps": 45},
        {"receiver.thermal_noise_pa_rthz": 900},
    ],
    ids=str,
)
def test_changes_that_never_propagate_again(change):
    scenario = small_link({"noise.loading": "transmitter"})
    before = ber(scenario)
    cache.CACHE.clear_memory()
    with computed_stages() as stages:
        assert ber(scenario.updated(change)) != before
    assert not stages & {"resolution", "field", "covariance"}


def test_another_osnr_runs_only_the_last_stage_and_another_fibre_runs_all():
    ber()
    with computed_stages() as stages:
        wb.ber_curve(small_link(), [3, 17])
    assert stages == {"ber"}
    with computed_stages() as stages:
        ber(small_link({"link.fibers[1].loss_db_km": 0.3}))
    assert stages >= {"resolution", "field", "covariance", "statistics"}


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:-3] + bytes([data[-3] ^ 1]) + data[-2:],
        lambda data: b"\x80\x04" + data[2:],
    ],
    ids=["empty", "half-written", "one-bit", "other-format"],
)
def test_damaged_entries_are_recomputed(damage, empty_cache):
    before = ber()
    for path in empty_cache.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    cache.CACHE.clear_memory()
    with computed_stages() as stages:
        assert ber() == pytest.approx(before, rel=1e-9, abs=0)
    assert "covariance" in stages


def test_an_entry_under_another_name_is_not_used(empty_cache):
    before = ber()
    paths = sorted(empty_cache.iterdir())
    contents = [path.read_bytes() for path in paths]
    for path, content in zip(paths, contents[1:] + contents[:1], strict=True):
        path.write_bytes(content)
    cache.CACHE.clear_memory()
    with computed_stages() as stages:
        assert ber() == pytest.approx(before, rel=1e-9, abs=0)
    assert "covariance" in stages


PROBE = """
import pathlib, sys
import workbench as wb
from workbench.deep.er import answer
if len(sys.argv) > 1:
    source = pathlib.Path(sys.modules["workbench.deep.er"].__file__)
    source.write_text(source.read_text().replace("(1.0)", sys.argv[1]))
print(answer().value)
"""
STAGE = f"""
from dataclasses import dataclass
from {cache.__name__} import stage
@dataclass
class Answer:
    value: float
@stage("answer", Answer)
def answer():
    print("computed")
    return Answer(1.0)
"""


@pytest.mark.long
def test_an_edit_to_any_file_outdates_the_cache_even_while_the_old_code_runs(tmp_path):
    package = tmp_path / "copy" / "workbench"
    shutil.copytree(ROOT / "workbench", package)
    (package / "deep").mkdir()
    (package / "deep" / "er.py").write_text(STAGE)

    def printed(*edit):
        command = [sys.executable, "-B", "-c", PROBE, *edit]
        return subprocess.check_output(command, cwd=package.parent, text=True).split()

    assert printed("(22.0)") == ["computed", "1.0"]
    assert printed() == ["computed", "22.0"]
    assert printed() == ["22.0"]


def test_a_cache_that_cannot_be_written_costs_only_speed(empty_cache):
    empty_cache.write_text("a file in the way")
    row = reference("optilux").iloc[0]
    found = wb.ber_curve(wb.Scenario.load(row.scenario), row.osnr_db).ber[0]
    assert found == pytest.approx(row.ber, rel=0.01, abs=0)
    assert empty_cache.read_text() == "a file in the way"


def test_processes_share_the_cache(tmp_path):
    small_link().save(tmp_path / "link.toml")
    command = [
        sys.executable,
        "-m",
        "workbench",
        "ber",
        tmp_path / "link.toml",
        "--osnr=12",
        "--json",
    ]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    found = [json.loads(run.communicate()[0])[0]["ber"] for run in runs]
    with computed_stages() as stages:
        assert found == pytest.approx([ber()] * 2, rel=1e-9, abs=0)
    assert stages == {"ber"}


def test_threads_compute_a_shared_stage_once():
    def stages_of_one_thread(_):
        with computed_stages() as stages:
            ber()
        return stages

    with ThreadPoolExecutor(4) as pool:
        assert sum("covariance" in s for s in pool.map(stages_of_one_thread, range(4))) == 1


def test_both_stores_are_bounded_and_drop_the_oldest(empty_cache):
    memory = cache.Cache(limit_bytes=50_000)
    memory.disk = DiskStore(limit_bytes=100_000)
    empty_cache.mkdir()
    (empty_cache / "notes.txt").write_text("not ours")
    for index in range(40):
        memory.put(f"entry{index}", {"values": np.full(1000, index)}, on_disk=True)
    assert sum(path.stat().st_size for path in empty_cache.iterdir()) <= 100_000
    assert sum(memory.get(f"entry{i}", on_disk=False) is not None for i in range(40)) == 5
    assert memory.disk.load("entry39")["values"][0] == 39
    wb.clear_cache()
    assert [path.name for path in empty_cache.iterdir()] == ["notes.txt"]


def test_cancelled_work_leaves_nothing_wrong_behind():
    def cancel(stage, fraction):
        if stage == "covariance":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), wb.watch(cancel):
        ber()
    after_cancel = ber()
    wb.clear_cache()
    assert ber() == pytest.approx(after_cancel, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("changes", "method"),
    [
        ({"transmitter.de_bruijn_order": 12}, "cw-peak"),
        ({"numerics.samples_per_symbol": 500_000}, "linearized"),
        ({"numerics.step_km": 1e-4}, "linearized"),
        ({"receiver.optical_bandwidth_ghz": 1e5}, "linearized"),
        ({"transmitter.de_bruijn_order": 8}, "rk4ip"),
    ],
    ids=str,
)
def test_a_job_too_large_is_refused_before_it_allocates(changes, method, monkeypatch):
    monkeypatch.setenv("WORKBENCH_MEMORY_LIMIT_GB", "2")
    tracemalloc.start()
    with pytest.raises(wb.TooLargeError, match=r"needs about [\d,.]+ GB of memory, and 2.00 GB"):
        wb.ber_curve(small_link(changes), 12, method=method)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 1e8


def test_a_pattern_too_long_is_refused_before_it_is_built():
    with pytest.raises(wb.TooLargeError, match="up to 1,048,576 symbols"):
        wb.ber_curve(small_link({"transmitter.de_bruijn_order": 40}), 12)
