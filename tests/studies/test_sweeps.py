import json
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from support import matched, small_link

import workbench as wb
from workbench.studies import sweep as sweeps

POWER, RESIDUAL = "transmitter.launch_power_dbm", "link.span_residual_ps_nm"
GRID = {POWER: [2, 4, 6, 8], RESIDUAL: [-20, 0, 20]}


def test_a_tidy_table_against_the_closed_form():
    table = wb.sweep(
        matched(),
        {"transmitter.symbol_rate_gbd": [25, 50], "noise.polarizations": np.array([1, 2])},
        osnr_db=[8, 11],
    )
    snr = 10 ** (table.osnr_db / 10) * 25 / table["transmitter.symbol_rate_gbd"]
    expected = 0.5 * np.exp(-snr) * (1 + (table["noise.polarizations"] - 1) * snr / 4)
    assert len(table) == 8
    np.testing.assert_allclose(table.ber, expected, rtol=1e-6)
    needed = wb.sweep(
        matched(), {"transmitter.symbol_rate_gbd": [25, 50]}, target_ber=0.5 * np.exp(-10)
    )
    np.testing.assert_allclose(needed.required_osnr_db, [10, 13.0103], atol=1e-3)


def test_points_that_share_a_stage_compute_it_once(empty_cache, monkeypatch):
    computed, put = [], wb.pipeline.cache.CACHE.put
    monkeypatch.setattr(
        wb.pipeline.cache.CACHE,
        "put",
        lambda key, fields, disk: (computed.extend(fields), put(key, fields, disk)),
    )
    wb.sweep(small_link(), {"receiver.delay_ps": [40, 45, 50], "link.spans": [1, 2]}, osnr_db=12)
    assert (computed.count("excess"), computed.count("rows_json")) == (2, 6)


def test_failed_points_do_not_lose_the_others():
    with pytest.warns(wb.WorkbenchWarning, match="2 of 3 rows failed"):
        table = wb.sweep(
            matched(), {"link.post_dispersion_ps_nm": [0, 2000, "far"]}, target_ber=1e-9
        )
    assert table.required_osnr_db.notna().tolist() == [True, False, False]
    assert "out of reach" in table.error[1]
    assert "must be a number" in table.error[2]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"link.span": [1]}, "Did you mean spans"),
        ({POWER: 3}, "list of values"),
        ({POWER: []}, "from 1 to"),
        ({}, "dotted name"),
    ],
)
def test_bad_sweeps(parameters, message):
    with pytest.raises(wb.InputError, match=message):
        wb.sweep(small_link(), parameters, osnr_db=10)


def test_a_killed_sweep_goes_on(empty_cache, tmp_path, monkeypatch):
    small_link().save(tmp_path / "link.toml")
    command = [
        sys.executable,
        "-m",
        "workbench",
        "sweep",
        tmp_path / "link.toml",
        "--osnr",
        "12",
        "--json",
    ]
    command += ["--vary", f"{POWER}=-4:8:0.5"]
    with subprocess.Popen(command) as process:
        while (
            sum(b"rows_json" in path.read_bytes()[:200] for path in empty_cache.glob("*.wbcache"))
            < 3
        ):
            assert process.poll() is None
            time.sleep(0.02)
        process.kill()
    asked, rows = [], sweeps._rows
    monkeypatch.setattr(sweeps, "_rows", lambda *point: asked.append(1) or rows(*point))
    table = wb.sweep(small_link(), {POWER: np.arange(-4, 8.1, 0.5)}, osnr_db=12)
    assert 0 < len(asked) <= 22
    assert [
        row["ber"] for row in json.loads(subprocess.check_output(command))
    ] == table.ber.tolist()


def test_the_search_beats_a_grid():
    scenario = small_link({"noise.noise_figure_db": 42})
    best = wb.optimize(scenario, method="linearized")
    power, residual = best.values.values()
    around = {
        POWER: power + np.array([-1, 0, 1]),
        "link.total_residual_ps_nm": residual + np.array([-25, 0, 25]),
    }
    assert wb.sweep(scenario, around).ber.min() == pytest.approx(best.ber, rel=1e-6, abs=0)
    assert wb.ber_curve(best.scenario).ber[0] == pytest.approx(best.ber, rel=1e-6, abs=0)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("dask"))
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "env": {"WORKBENCH_CACHE_DIR": folder},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as connected,
    ):
        yield connected


def test_dask_gives_the_same_numbers_when_a_worker_is_killed(client):
    victim, killed = next(iter(client.run(os.getpid).values())), threading.Event()

    def kill_midway(stage, fraction):
        if stage == "sweep" and fraction > 0.2 and not killed.is_set():
            killed.set()
            os.kill(victim, signal.SIGKILL)

    with wb.watch(kill_midway):
        remote = wb.sweep(small_link(), GRID, osnr_db=12, client=client)
    assert killed.is_set()
    pd.testing.assert_frame_equal(
        remote, wb.sweep(small_link(), GRID, osnr_db=12), rtol=1e-4, atol=0
    )


@pytest.mark.parametrize("method", ["monte-carlo", "rare-event"])
def test_dask_gives_the_same_simulation(client, method):
    scenario = small_link({"numerics.precision": 0.2})
    remote, local = (wb.ber_curve(scenario, 7, method=method, client=c) for c in (client, None))
    pd.testing.assert_frame_equal(remote, local, rtol=1e-6, atol=0)
