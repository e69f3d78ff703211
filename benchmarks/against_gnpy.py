"""The method gn against GNPy 3.0.1, which must be importable: `pip install gnpy==3.0.1`.

Name parts to run only those:
  speed      76 channels over ten spans: the times of both, and their results
  examples   routes through every network that comes with GNPy
  record     write GNPy's results for the networks of tests/files/gnpy, which the tests expect
"""

import copy
import itertools
import json
import logging
import random
import sys
import warnings
from collections.abc import Callable
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from gnpy.core.elements import Edfa
from gnpy.core.parameters import SimParams
from gnpy.tools.json_io import load_equipments_and_configs, network_from_json
from gnpy.tools.worker_utils import designed_network
from gnpy.topology.request import compute_constrained_path, propagate
from timing import medians, private_cache

import workbench as wb
from workbench.files.gnpy.network import transceivers
from workbench.runtime.cache import CACHE

ROOT = Path(__file__).parent.parent
EXAMPLES = Path(str(resources.files("gnpy"))) / "example-data"
EQUIPMENT_OF_EXAMPLES = {
    "edfa_example_network": "eqpt_config",
    "fused_roadm_example_network": "eqpt_config",
    "meshTopologyExampleV2": "eqpt_config",
    "multiband_example_network": "eqpt_config_multiband",
    "Sweden_OpenROADMv4_example_network": "eqpt_config_openroadm_ver4",
    "Sweden_OpenROADMv5_example_network": "eqpt_config_openroadm_ver5",
    "CORONET_CONUS_Topology": "eqpt_config",
    "CORONET_Global_Topology": "eqpt_config",
    "raman_edfa_example_network": "eqpt_config",
}
MOST_ROUTES = 40


class Gnpy:
    """A network after GNPy's own design."""

    def __init__(self, network: Path, equipment: Path, insert: bool = True) -> None:
        details = list(equipment.parent.glob("fitted.json"))  # of the tests' advanced_model
        self.equipment = load_equipments_and_configs(equipment, [], details)
        # Not load_network, whose schema refuses a key in GNPy's own fused_roadm_example_network.
        graph = network_from_json(json.loads(network.read_bytes()), self.equipment)
        self.graph, self.request, _ = designed_network(
            self.equipment, graph, no_insert_edfas=not insert
        )

    def path(self, source: str, destination: str) -> list[Any]:
        """A copy, because a propagation changes the amplifiers. It is empty if there is none."""
        self.request.source, self.request.destination = source, destination
        self.request.nodes_list, self.request.loose_list = [destination], ["STRICT"]
        return copy.deepcopy(compute_constrained_path(self.graph, self.request))

    def snr(self, path: list[Any]) -> pd.DataFrame:
        frequency_hz, end = propagate(path, self.request, self.equipment).frequency, path[-1]
        columns = {"snr_ase_db": end.osnr_ase, "snr_nli_db": end.osnr_nli, "snr_db": end.snr}
        return pd.DataFrame({"frequency_thz": frequency_hz / 1e12, **columns})


def by_gn(scenario: wb.Scenario) -> pd.DataFrame:
    return wb.snr_curve(scenario, channel="all", method="gn")


def differences_db(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    np.testing.assert_allclose(ours.frequency_thz, theirs.frequency_thz, atol=1e-6)
    columns = ["snr_ase_db", "snr_nli_db", "snr_db"]
    return ours[columns] - theirs[columns]


def forget() -> None:
    """Every result that the workbench keeps, so that each round computes it all again."""
    CACHE.clear_memory()
    wb.clear_cache()
    for name, module in list(sys.modules.items()):
        if name.startswith(("workbench.methods.", "workbench.system.")):
            for member in vars(module).values():
                getattr(member, "cache_clear", lambda: None)()


def speed() -> None:
    folder = ROOT / "data" / "reference" / "gnpy"
    files = folder / "line_equal.json", folder / "equipment_76.json"
    gnpy, scenario = Gnpy(*files), wb.Scenario.from_gnpy(*files)
    path = gnpy.path("A", "B")
    apart_db = differences_db(by_gn(scenario), gnpy.snr(path))
    jobs: dict[str, Callable[[], object]] = {
        "gn": lambda: by_gn(scenario),
        "GNPy": lambda: propagate(path, gnpy.request, gnpy.equipment),
    }
    seconds = medians(jobs, rounds=31, prepare=forget)
    print(
        f"76 channels, ten spans: gn {seconds['gn'] * 1e3:.1f} ms, GNPy's propagation "
        f"{seconds['GNPy'] * 1e3:.1f} ms, {seconds['GNPy'] / seconds['gn']:.1f} times as long"
    )
    print("gn less GNPy over the channels, in dB:", apart_db.agg(["min", "max"]).round(3), sep="\n")


def _example(name: str, equipment_name: str) -> dict[str, object]:
    files = EXAMPLES / f"{name}.json", EXAMPLES / f"{equipment_name}.json"
    pumped = name.startswith("raman")
    SimParams.set_params(json.loads((EXAMPLES / "sim_params.json").read_text()) if pumped else {})
    gnpy, pairs = Gnpy(*files), list(itertools.permutations(transceivers(files[0]), 2))
    routes, found = 0, []
    for source, destination in random.Random(0).sample(pairs, min(len(pairs), MOST_ROUTES)):
        if not (path := gnpy.path(source, destination)):
            continue
        routes += 1
        try:
            scenario = wb.Scenario.from_gnpy(*files, source=source, destination=destination)
        except wb.InputError as error:
            print(f"{name}, {source} to {destination}: {error}")
            continue
        found.append(differences_db(by_gn(scenario), gnpy.snr(path)))
    centres = pd.DataFrame([each.iloc[len(each) // 2] for each in found])
    row: dict[str, object] = {"network": name, "routes": routes, "imported": len(found)}
    for column in ("snr_ase_db", "snr_nli_db"):
        row[f"{column}, centre"] = f"{centres[column].min():+.2f} to {centres[column].max():+.2f}"
        row[f"{column}, worst"] = f"{max(pd.concat(found)[column], key=abs):+.2f}"
    return row


def examples() -> None:
    rows = [_example(*names) for names in EQUIPMENT_OF_EXAMPLES.items()]
    SimParams.set_params({})
    print(f"gn less GNPy, on up to {MOST_ROUTES} routes of each network:")
    print(pd.DataFrame(rows).to_string(index=False))


def record() -> None:
    folder = ROOT / "tests" / "files" / "gnpy"
    cases = json.loads((folder / "expected.json").read_text())["cases"]
    for case in cases:
        gnpy = Gnpy(folder / case["network"], folder / case["equipment"], case["insert"])
        path = gnpy.path(case["source"], case["destination"])
        table = gnpy.snr(path)
        centre = len(table) // 2
        amplifiers = [each for each in path if isinstance(each, Edfa)]
        case["channels"] = len(table)
        case["gains_db"] = [round(float(each.effective_gain), 3) for each in amplifiers]
        case["figures_db"] = [round(max(float(each.nf[centre]), -99), 3) for each in amplifiers]
        case["received_dbm"] = round(float(path[-1].rx_power_dbm[centre]), 3)
        case |= table.iloc[centre].round(3).to_dict()
    origin = (
        f"Computed by GNPy {metadata.version('gnpy')}, for the centre channel. -99 is no noise."
    )
    lines = ",\n".join(f"  {json.dumps(case)}" for case in cases)
    (folder / "expected.json").write_text(f'{{"origin": "{origin}", "cases": [\n{lines}\n]}}\n')


if __name__ == "__main__":
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    parts = {"speed": speed, "examples": examples, "record": record}
    with private_cache():
        for part in sys.argv[1:] or ["speed", "examples"]:
            parts[part]()
