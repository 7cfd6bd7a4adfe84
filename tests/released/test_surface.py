"""A program written against a release keeps working. Add to these folders; never edit them."""

import pytest

from tests.released.surface import (
    REQUIRED,
    broken_names,
    command_surface,
    python_surface,
    releases,
)
from tests.support import PUBLIC_PACKAGES

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("release", releases("python"))
def test_every_released_name_member_and_parameter_is_still_there(release):
    assert broken_names(releases("python")[release], python_surface(PUBLIC_PACKAGES)) == []


def test_every_released_flag_key_and_preset_is_still_there(tmp_path):
    present = command_surface(tmp_path)
    assert releases("commands")
    for released in releases("commands").values():
        gone = {kind: sorted(set(names) - set(present[kind])) for kind, names in released.items()}
        assert gone == {kind: [] for kind in present}


A, B = ["a", "POSITIONAL_OR_KEYWORD", REQUIRED], ["b", "POSITIONAL_OR_KEYWORD", "1"]


@pytest.mark.parametrize(
    ("present", "problem"),
    [
        ({"f": [A, B, ["c", "KEYWORD_ONLY", "None"]], "g": None}, None),
        ({}, "f is gone"),
        ({"f": [A]}, "f: parameter b is gone"),
        ({"f": [A, ["c", *B[1:]], B]}, "f: parameter b has moved"),
        ({"f": [A, [*B[:2], "2"]]}, "f: the default of b has changed"),
        ({"f": [A, B, ["c", "KEYWORD_ONLY", REQUIRED]]}, "f: the new parameter c has no default"),
    ],
)
def test_the_guard_tells_an_addition_from_a_break(present, problem):
    assert broken_names({"f": [A, B]}, present) == ([problem] if problem else [])
