"""The JSON Schema of a scenario file, which lets an editor complete keys and mark mistakes.

pydantic's own schema describes the values after parsing. This schema describes them as people type
them: numbers with units, one value for a whole list, and keys that are spelt like flags.
"""

from typing import Any

from sdr_app.scenario.catalogue import SETTINGS
from sdr_app.scenario.keys import Keys
from sdr_app.scenario.yaml_file import canonical

Schema = dict[str, Any]

_NUMBER_WITH_UNIT = {"type": "string", "pattern": "^[-+\N{MINUS SIGN}]?[.]?[0-9]"}


def parsed_schemas() -> dict[str, Schema]:
    """Return the type and limits of every key's parsed value, including the keys in sections."""
    whole = Keys.model_json_schema()
    found: dict[str, Schema] = {}
    for key, schema in whole["properties"].items():
        found[key] = schema
        if reference := _options(schema)[0].get("$ref"):
            found[key] = section = whole["$defs"][reference.rpartition("/")[2]]
            found |= {f"{key}.{name}": each for name, each in section["properties"].items()}
    return found


def scenario_schema() -> Schema:
    """Return the JSON Schema of a scenario file.

    The schema checks each key separately. Only `load_scenario` checks combinations of keys.
    """
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "sdr-app scenario"}
    return heading | _mapping(parsed_schemas(), section="")


def _mapping(parsed: dict[str, Schema], section: str) -> Schema:
    properties, other_spellings = {}, {}
    for key, schema in parsed.items():
        holder, _, name = key.rpartition(".")
        if holder != section:
            continue
        typed = _mapping(parsed, key) if "properties" in schema else _as_typed(schema)
        properties[name] = typed | _hints(key, schema)
        if "_" in name:
            place = "".join(f"/properties/{part}" for part in key.split("."))
            other_spellings[_spellings(name)] = {"$ref": f"#{place}"}
    return {
        "type": ["object", "null"] if section else "object",
        "properties": properties,
        "patternProperties": other_spellings,
        "additionalProperties": False,
    }


def _hints(key: str, schema: Schema) -> Schema:
    """Return the description, default and examples, which an editor shows but does not check."""
    setting = SETTINGS.get(key)
    hints = {
        "description": setting.help if setting else schema["description"],
        "default": schema.get("default"),
        "examples": list(setting.built_in) if setting and setting.built_in else None,
    }
    return {name: hint for name, hint in hints.items() if hint is not None}


def _spellings(name: str) -> str:
    """Return a regular expression that matches the other accepted spellings of a key.

    Hyphens may replace underscores (`slot-ms`), and some keys may omit `_hz` (`spacing`).
    """
    short = name.removesuffix("_hz")
    may_be_short = name.endswith("_hz") and canonical(short) == name
    either = f"{short}(_hz)?" if may_be_short else name
    return f"^(?!{name}$){either.replace('_', '[-_]')}$"


def _options(schema: Schema) -> list[Schema]:
    options: list[Schema] = schema.get("anyOf", [schema])
    return options


def _as_typed(schema: Schema) -> Schema:
    return {"anyOf": [way for option in _options(schema) for way in _ways_to_type(option)]}


def _ways_to_type(option: Schema) -> list[Schema]:
    option = {word: value for word, value in option.items() if word not in ("title", "default")}
    match option.get("type"):
        case "number" | "integer":
            return [option, _NUMBER_WITH_UNIT]
        case "string" if "enum" in option:
            words = "|".join(map(_in_any_case, option["enum"]))
            return [option, {"type": "string", "pattern": f"^({words})$"}]
        case "string" if len(option) == 1:
            return [{"type": ["string", "number"]}]
        case "object":  # NAME=VALUE pairs.
            return [option, {"type": "string", "pattern": "="}]
        case "array":
            is_range = "prefixItems" in option
            item = _as_typed(option.pop("prefixItems")[0] if is_range else option["items"])
            if {"type": "null"} in item["anyOf"]:
                item["anyOf"].append({"const": "never"})
            return [option | {"items": item}, _NUMBER_WITH_UNIT if is_range else item]
    return [option]


def _in_any_case(word: str) -> str:
    """Return a regular expression that matches `word` in upper or lower case.

    JSON Schema has no option to ignore case. A hyphen in `word` also matches an underscore or a
    space.
    """
    return "".join("[-_ ]" if each == "-" else f"[{each}{each.upper()}]" for each in word)
