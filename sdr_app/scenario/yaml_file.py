"""Read a scenario file into plain settings.

Every scalar is kept as text, and `Scenario` interprets it according to its key. The conversions of
YAML 1.1 would be wrong here: it reads 2.4e9 as text, 010 as eight, and a file called `no` as false.
"""

import re
from pathlib import Path

import yaml

from sdr_app.errors import ScenarioError
from sdr_app.scenario.catalogue import SETTINGS
from sensing.files.text import UNDECODED, open_text

MAX_BYTES = 2**20
MAX_VALUES = 100_000
MAX_DEPTH = 8

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

_LINE_START = re.compile(r"^[ \t\xa0]*(?:[\w-]+:[ \t\xa0]+)?", re.MULTILINE)

_SHORT_SPELLINGS = {
    key.removesuffix("_hz"): key for key in SETTINGS if key.endswith("_hz") and "." not in key
}


def canonical(key: str) -> str:
    """Return the standard spelling of a key, which may be written like its flag (`slot-ms`)."""
    if key.strip().startswith(("policy.", "detector.")):  # The rest is a parameter's name.
        return key.strip()
    key = key.strip().lower().replace("-", "_")
    return _SHORT_SPELLINGS.get(key, key)


def _with_plain_spaces(layout: re.Match[str]) -> str:
    """Replace tabs and no-break spaces with spaces, in an indent or after a key's colon.

    YAML does not accept those characters there.
    """
    return layout[0].replace("\xa0", " ").expandtabs(4)


class ScenarioFile:
    """The settings in a scenario file, as unparsed text, and the line number of each setting."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: dict[str, int] = {}
        """The line number of each key in the file. A section's keys are like `emulator.clock`."""
        self._values_left = MAX_VALUES
        documents = [node for node in self._compose() if not node.tag.endswith(":null")]
        if not documents:
            raise ScenarioError(
                f"{path} contains no settings. Add at least one, such as `slots: 500`."
            )
        if len(documents) > 1:
            raise self._error(
                documents[1],
                "A second YAML document starts here. A scenario file must contain only one "
                "document.",
            )
        if not isinstance(documents[0], yaml.MappingNode):
            raise self._error(
                documents[0], "A scenario must consist of `key: value` lines, such as `slots: 500`."
            )
        self.settings = self._mapping(documents[0], "", 0)

    def _compose(self) -> list[yaml.Node]:
        try:
            if not self.path.is_file():
                raise ScenarioError(f"{self.path} is not a regular file. Give a YAML file.")
            if self.path.stat().st_size > MAX_BYTES:
                raise ScenarioError(
                    f"{self.path} is over 1 MiB, too large for a scenario. "
                    "If it is a recording, give it with --radio."
                )
            with open_text(self.path) as file:
                text = _LINE_START.sub(_with_plain_spaces, file.read())
            self._check_nesting(text)
            return list(yaml.compose_all(text, Loader=_LOADER))
        except OSError as error:
            raise ScenarioError(f"Cannot read {self.path}: {error.strerror}.") from None
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else "?"
            raise ScenarioError(
                f"{self.path}, line {line}: Not valid YAML ({error.problem}). "
                "Check the indentation, colons and quotes."
            ) from None
        except (yaml.YAMLError, UnicodeError):
            raise ScenarioError(
                f"{self.path} is not text. If it is a recording, give it with --radio."
            ) from None

    def _check_nesting(self, text: str) -> None:
        """Refuse YAML that is nested too deeply, before it can overflow the YAML parser's stack."""
        depth = 0
        for event in yaml.parse(text, Loader=_LOADER):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                raise ScenarioError(
                    f"{self.path} has lists or sections nested more than {MAX_DEPTH} levels deep. "
                    "Reduce the nesting."
                )

    def _value(self, node: yaml.Node, key: str, depth: int) -> object:
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, f"{key}.", depth)
        self._spend(node, depth)
        if isinstance(node, yaml.SequenceNode):
            return [self._value(item, key, depth + 1) for item in node.value]
        if UNDECODED in node.value:
            raise self._error(node, f"{key} is in an unknown encoding. Save the file as UTF-8.")
        if not node.value:
            raise self._error(node, f"{key} has no value. Give one, or remove the line.")
        return None if node.tag.endswith(":null") else node.value

    def _mapping(self, node: yaml.Node, section: str, depth: int) -> dict[str, object]:
        self._spend(node, depth)
        merged: dict[str, object] = {}
        own: dict[str, object] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self._error(key_node, "A key must be a plain word.")
            if key_node.value == "<<" and isinstance(value_node, yaml.MappingNode):
                merged |= self._mapping(value_node, section, depth + 1)
                continue
            key = canonical(key_node.value)
            if key in own:
                first = self.lines[section + key]
                raise self._error(key_node, f"{key} is already set on line {first}. Remove one.")
            self.lines[section + key] = key_node.start_mark.line + 1
            own[key] = self._value(value_node, section + key, depth + 1)
        return {key: value for key, value in (merged | own).items() if value is not None}

    def _spend(self, node: yaml.Node, depth: int) -> None:
        self._values_left -= 1
        if self._values_left < 0 or depth > MAX_DEPTH:
            raise self._error(
                node,
                f"With its YAML aliases expanded, the scenario has more than {MAX_VALUES:,} "
                f"values, or more than {MAX_DEPTH} levels of nesting. Use fewer values, and write "
                "them without aliases.",
            )

    def _error(self, node: yaml.Node, message: str) -> ScenarioError:
        return ScenarioError(f"{self.path}, line {node.start_mark.line + 1}: {message}")
