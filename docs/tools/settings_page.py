"""Write docs/settings.md from the settings' declarations. `make docs` runs this.

The page is kept in the repository, so that it can be read without building the site.
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from sdr_app.scenario.catalogue import SETTINGS
from sdr_app.scenario.declaration import Group
from sdr_app.scenario.schema import Schema, parsed_schemas

PAGE = Path(__file__).parent.parent / "settings.md"
_TOP = """\
<!-- Made by `make docs`, from sdr_app/scenario/keys.py and sections.py. -->

# Settings

This page lists every key of [a scenario](scenario.md#scenarios), with its flag if it has one.
The keys that are marked † can be [swept](simulation.md#sweeps).
`sdr-app schema` prints the type and the allowed range of every key.
The ending of a key gives its unit: `_hz`, `_db`, `_dbfs`, `_s`, `_ms` or `_us` (microseconds).
"""
_NO_FLAG = "Keys with no flag"


def page() -> str:
    """Return the page: top-level keys under the headings of `--help`, and then each section."""
    schemas = parsed_schemas()
    entries = defaultdict(list)
    for key, schema in schemas.items():
        section, _, _ = key.rpartition(".")
        if "properties" not in schema:
            entries[section or SETTINGS[key].group or _NO_FLAG].append(_entry(key, schema))

    parts = [_TOP]
    for heading in (*Group, _NO_FLAG):
        if entries[heading]:
            parts += [f"## {heading}\n", "".join(entries[heading])]
    for key, schema in schemas.items():
        if "properties" in schema:
            summary = schema["description"].partition(".")[0]
            parts += [f"## Under `{key}`\n", f"{summary}.\n", "".join(entries[key])]
    return "\n".join(parts)


def _entry(key: str, schema: Schema) -> str:
    setting = SETTINGS.get(key)
    names = f"**`{key.rpartition('.')[2]}`**"
    if not setting:
        return f"- {names}: {schema['description']}\n"
    names += "†" if setting.axis else ""
    names += f", `{setting.flag_name}`" if setting.flag else ""
    return f"- {names}: {' '.join(_sentences(setting.help, schema.get('default')))}\n"


def _sentences(help: str, default: object) -> Iterator[str]:
    """Yield the help, and then the default if the help does not mention it.

    No default is given for a switch, because every switch is off by default.
    """
    yield help
    if default is not None and default is not False and "default" not in help.lower():
        value = default[0] if isinstance(default, list) else default
        yield f"Default {value}." if isinstance(value, str) else f"Default {value:,g}."


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
