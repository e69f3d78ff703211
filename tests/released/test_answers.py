"""The tables, numbers and exit statuses of commit 2c84544."""

import json
from pathlib import Path

import pytest
from released_calls import CALLS, summary

ANSWERS = json.loads((Path(__file__).parent / "answers.json").read_text())
# Single precision rounds differently from one processor to the next. This is a fifth of the
# default tolerance.
RELATIVE = 2e-3
# Small differences of large numbers, and numbers that carry an eigenvector's arbitrary sign.
ABSOLUTE = {"relative_error": 2e-4, "path_mismatch_db": 5e-3, "mixing_share": 1e-4}
UNSIGNED = {"beat_ma"}


def assert_holds(found, expected, path):
    """`found` may have more keys, but has those of `expected` in the same order."""
    if isinstance(expected, dict):
        assert [key for key in found if key in expected] == list(expected), path
        for key, item in expected.items():
            assert_holds(found[key], item, (*path, key))
    elif isinstance(expected, list):
        assert len(found) == len(expected), path
        for ours, theirs in zip(found, expected, strict=True):
            assert_holds(ours, theirs, path)
    elif isinstance(expected, float):
        if path[-1] in UNSIGNED:
            found, expected = abs(found), abs(expected)
        least = 0 if "ber" in path[-1] or "pdf" in path[-1] else ABSOLUTE.get(path[-1], 1e-5)
        assert found == pytest.approx(expected, rel=RELATIVE, abs=least), path
    else:
        assert found == expected, path


@pytest.mark.parametrize("name", ANSWERS)
def test_a_released_call_gives_its_released_answer(name):
    expected = ANSWERS[name]
    if name == "method gaussian-q":  # its trust check left out the Gaussian tail's own error
        kept = expected["columns"].keys() - {"model_error_db", "trusted"}
        expected = expected | {
            "columns": {k: v for k, v in expected["columns"].items() if k in kept}
        }
    assert_holds(summary(CALLS[name]()), expected, (name,))
