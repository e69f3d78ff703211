"""From a change of a control to the updated plot, in Chromium, on dpsk_20span.

The browser and the server share the machine's cores. It needs the dev extra. With --crowd it times
only ten visitors, and ends with a line of JSON. The curves are the linearized and the white one.
Without it, it also times a coherent comb by egn, over equal spans and over a hundred unequal ones.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from timing import private_cache

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from browsing import chromium, server, settled, watched_page

import workbench as wb
from workbench.dashboard.state import Extras, Settings, encode_link

SETTINGS = Settings(method="linearized", compared="white")
LINK = encode_link(wb.Scenario.load("dpsk_20span"), SETTINGS, Extras())

# Sets a control as the browser does, and resolves in the frame after the series has changed.
CHANGE = """([key, value, label]) => { window.timing = new Promise(resolve => {
  const models = [...Bokeh.documents[0].all_models], start = performance.now()
  const sources = models.filter(model => model.name === label)
  setTimeout(() => resolve(Infinity), 30000)
  const done = () => requestAnimationFrame(() => requestAnimationFrame(
    () => resolve(performance.now() - start)))
  for (const source of sources) source.properties.data.change.connect(done)
  models.find(model => model.css_classes?.includes(key)).value = value
}) }"""
CELL = ".fibres .tabulator-row .tabulator-cell[tabulator-field=gamma_w_km]"
EDIT = CHANGE.replace("models.find(model => model.css_classes?.includes(key)).value = value", "")
CONTROLS = {
    "noise level": ("noise-osnr_db", 12, "Operating point"),
    "Δ": ("calibration-delta_rad", 0.1, "Linearized"),
    "electrical filter": ("receiver-electrical_bandwidth_ghz", 14, "Linearized"),
    "optical filter": ("receiver-optical_bandwidth_ghz", 37, "Linearized"),
}
EGN = "First order with the format (EGN)"
COHERENT_CONTROLS = {
    "launch power": ("transmitter-launch_power_dbm", -3, "Operating point"),
    "noise figure": ("noise-noise_figure_db", 5.5, EGN),
    "symbol rate": ("transmitter-symbol_rate_gbd", 31, EGN),
}


def coherent_links() -> dict[str, str]:
    comb, settings = wb.Scenario.load("16qam_comb"), Settings(coherent_method="egn")
    fibers = [wb.Fiber(length_km=40 + index / 10) for index in range(100)]
    sections = [wb.Section(fibers=[fiber], input_loss_db=0.5) for fiber in fibers]
    line = comb.updated({"link.spans": 1, "link.sections": sections})
    scenarios = {"16qam_comb": comb, "a hundred sections": line}
    return {name: encode_link(each, settings, Extras()) for name, each in scenarios.items()}


def start(page: Any, control: str, step: int) -> None:
    key, first, label = (CONTROLS | COHERENT_CONTROLS)[control]
    page.evaluate(CHANGE, [key, f"{first + step / 100:.2f}", label])


def start_fibre(page: Any, step: int) -> None:
    page.locator(CELL).first.click()
    page.locator(".fibres .tabulator-cell input").fill(f"{1.9 + step / 100:.2f}")
    page.evaluate(EDIT, ["", "", "Linearized"])
    page.keyboard.press("Enter")


def seconds(page: Any) -> float:
    return page.evaluate("window.timing") / 1e3


def main() -> None:
    command = [sys.executable, "-m", "workbench", "serve", "--no-browser", "--port"]
    with server(lambda port: [*command, port]) as address, chromium() as browser:

        def visit(link: str = LINK) -> Any:
            page = watched_page(browser)
            page.goto(f"{address}?state={link}")
            settled(page)
            page.wait_for_timeout(500)
            return page

        cases = [("dpsk_20span", LINK, control) for control in (*CONTROLS, "fibre")]
        cases += [(*pair, key) for pair in coherent_links().items() for key in COHERENT_CONTROLS]
        for name, link, control in () if "--crowd" in sys.argv else cases:
            page, times = visit(link), []
            for step in range(9):
                start_fibre(page, step) if control == "fibre" else start(page, control, step)
                times.append(seconds(page))
                settled(page)
                page.wait_for_timeout(300)
            print(
                f"{name}, {control}: median {np.median(times):.3f} s, slowest {max(times):.3f} s",
                flush=True,
            )
            page.context.close()

        pages, found = [visit() for _ in range(10)], {}
        for title, fibres in (
            ("all move Δ", 0),
            ("three change a fibre and seven the noise", 3),
        ):
            waits = []
            for first in (20, 30, 40):
                for index, page in enumerate(pages):
                    if index < fibres:
                        start_fibre(page, first + index)
                    else:
                        start(page, "noise level" if fibres else "Δ", first + index)
                waits.append([seconds(page) for page in pages])
                for page in pages:
                    settled(page)
            found[title] = float(np.median(waits))
        print(json.dumps(found))


if __name__ == "__main__":
    with private_cache():
        main()
