"""A user's own policy or detector: its name in a scenario, and the class behind that name."""

import hashlib
import re
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from itertools import count
from pathlib import Path
from types import ModuleType
from typing import Any

from sdr_app.errors import ScenarioError
from sdr_app.shadowing import OUR_PACKAGES

_NAME = re.compile(r"(?:[^\W\d][\w.]*|[^,\0]+\.py):[^\W\d]\w*")

held: dict[str, Any] = {}
"""By name, what was given as an object and cannot be imported, or was sent to this worker."""


def is_own(text: str) -> bool:
    """Tell a user's own class, written as `module:Class` or `./file.py:Class`, from one of ours."""
    return bool(_NAME.fullmatch(text.strip()))


def name_of(given: object) -> str:
    """Give a class or an object a name that `load_class` knows, in this process at least."""
    kind = given if isinstance(given, type) else type(given)
    name = f"{kind.__module__}:{kind.__name__}"
    is_importable = getattr(sys.modules.get(kind.__module__), kind.__name__, None) is given
    if is_importable and kind.__module__ != "__main__":
        return name
    # An object must not pass for its class, which another process could import untrained.
    name += "" if given is kind else "_object"
    names = (name if number == 1 else f"{name}_{number}" for number in count(1))
    return next(each for each in names if held.setdefault(each, given) is given)


def load_class(name: str, role: str = "policy") -> Callable[..., Any]:
    """Find what makes the `role` of this name. A module may be in the working directory too."""
    if name in held:
        given = held[name]
        return given if isinstance(given, type) else lambda: given
    module, _, attribute = name.rpartition(":")
    try:
        found: Callable[..., Any] = getattr(module_of(name), attribute)
    except SystemExit as error:
        raise ScenarioError(
            f"Cannot load the {role} {name}: it exits when it is imported. Put its script under "
            '`if __name__ == "__main__":`.'
        ) from error
    except Exception as error:
        raise ScenarioError(
            f"Cannot load the {role} {name}: {error}. {_remedy(module, attribute)}"
        ) from error
    return found


def module_of(name: str) -> ModuleType:
    """Import the module of a name, or load its file."""
    module = name.rpartition(":")[0]
    is_plain = re.fullmatch(r"\w[\w.]*", module) and module.removesuffix(".py") not in OUR_PACKAGES
    if module.endswith(".py") and not is_plain:
        return _from_file(Path(module).expanduser().absolute())
    _look_in(Path.cwd())
    return import_module(module.removesuffix(".py"))


def _from_file(path: Path) -> ModuleType:
    """Load a file under a name of its own, so that a user's policy.py hides no package."""
    name = f"own_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    if name not in sys.modules:
        spec = spec_from_file_location(name, path)
        assert spec
        assert spec.loader
        _look_in(path.parent)
        sys.modules[name] = module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _look_in(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def _remedy(module: str, attribute: str) -> str:
    if module in OUR_PACKAGES:
        return f"{module} is a package of ours. For your own file, give ./{module}.py:{attribute}."
    if module == "__main__" or re.search(r"_object(_\d+)?$", attribute):
        return "It was given in a notebook or a script. Give it again there, or put it in a file."
    return "Check the names, and run from the folder that holds the module."
