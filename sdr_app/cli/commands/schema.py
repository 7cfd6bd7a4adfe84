"""sdr-app schema"""

import json


def schema() -> None:
    """Print a JSON Schema of a scenario file, for your editor.

    Save it, and begin a scenario with this line: # yaml-language-server: $schema=PATH
    """
    from sdr_app.scenario.schema import scenario_schema

    print(json.dumps(scenario_schema(), indent=2))
