import re
import textwrap
import tomllib
import warnings

import pytest

import workbench as wb
from workbench.files.scenario_file import parse

CLEAN = """format = 1
name = "Ada’s link, 5\u00a0km − “long”"  # it's "5 km"
[transmitter]
modulation = "dpsk"
launch_power_dbm = -1.5e-1
[link]
spans = 5
"""
HEAD, TAIL = CLEAN.split("[transmitter]")
TAIL = "[transmitter]" + TAIL
PASTED = {
    "no-break spaces": CLEAN.replace(" = ", "\u00a0=\u202f"),
    "indented by wide spaces": textwrap.indent(CLEAN, "\u2003\u3000"),
    "zero width": HEAD + TAIL.replace("\n", "\u200b\n\ufeff").replace("spans", "sp\u00adans"),
    "minus": CLEAN.replace("-1.5e-1", "−1.5e–1"),
    "smart quotes": CLEAN.replace('"dpsk"', "“dpsk”"),
    "smart quotes around others": CLEAN.replace('"Ada', "“Ada").replace('”"', "””"),
    "german quotes": CLEAN.replace('"dpsk"', "„dpsk“"),
    "single quotes": CLEAN.replace('"dpsk"', "‘dpsk’"),
    "one smart quote": CLEAN.replace('"dpsk"', '"dpsk”'),
    "full width": CLEAN.replace("spans = 5", "spans ＝ ５"),
    "fence": f"```toml\n{CLEAN}```\n",
    "fence of tildes": f"~~~\n{CLEAN}~~~",
    "fence after a hidden mark": f"\u200b```toml\n{CLEAN}```\u200b\n",
    "fence in prose": f"Here's the link:\n\n```toml\n{CLEAN}```\n\nRun:\n```sh\nworkbench ber\n```",
    "indented fence": textwrap.indent(f"````\n{CLEAN}````\n", "\u00a0 "),
    "open fence": f"```toml\n{CLEAN}",
    "closing fence": f"{CLEAN}```\n",
}


@pytest.mark.parametrize("form", PASTED)
def test_a_pasted_scenario_is_the_clean_one(form):
    assert {"format": 1} | parse(PASTED[form]) == tomllib.loads(CLEAN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("spans = 5", "spans = 1\u00a0000"), "spans = 1 000"),
        (CLEAN.replace("spans = 5", "spans = 10²"), "spans = 10²"),
        (f"Try:\n```\n{CLEAN}oops\n```", "line 10"),
        (f"```\n{CLEAN}```\n```\n{CLEAN}```", "give one scenario"),
        (f"```\n{HEAD}```\n{TAIL}", "give one scenario"),
    ],
    ids=["thousands", "power", "line number", "two scenarios", "keys outside"],
)
def test_nothing_is_guessed(text, message):
    with pytest.raises(wb.InputError, match=re.escape(message)):
        parse(text)


@pytest.mark.parametrize(("name", "code_page"), [("Линия", "cp1251"), ("链路", "gbk")])
def test_a_guessed_code_page_warns_where_it_matters(name, code_page):
    with pytest.warns(wb.WorkbenchWarning, match="Windows-1252.*UTF-8"):
        parse(f'format = 1\nname = "{name}"'.encode(code_page))
    warnings.simplefilter("error")
    assert parse(f'format = 1\nname = "a" # {name}'.encode(code_page)) == {"name": "a"}
    assert parse(f'format = 1\nname = "{name}"'.encode()) == {"name": name}
