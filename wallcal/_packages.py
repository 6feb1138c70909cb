"""Finding wallcal's own packages, whose names a user's script may share."""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType

_HOME = Path(__file__).parents[1]


def own_package(name: str) -> ModuleType:
    """The package installed beside `wallcal`. A file of that name earlier on the path is never run."""
    spec = PathFinder.find_spec(name, [str(_HOME)])
    if spec is None or spec.loader is None:
        raise ImportError(f"wallcal's package '{name}' is missing from {_HOME}. Install wallcal again.")
    if (loaded := sys.modules.get(name)) is not None:
        theirs = getattr(loaded, "__file__", None)
        if theirs is None or not Path(theirs).parent.samefile(_HOME / name):
            raise ImportError(_clash(name, theirs or f"a folder called '{name}'"))
        return loaded
    package = sys.modules[name] = module_from_spec(spec)
    spec.loader.exec_module(package)
    rival = PathFinder.find_spec(name)
    if rival and rival.origin and not Path(rival.origin).parent.samefile(_HOME / name):

        def missing(attribute: str) -> None:
            raise AttributeError(
                f"module '{name}' has no attribute '{attribute}'. {_clash(name, rival.origin)}"
            )

        vars(package)["__getattr__"] = missing
    return package


def _clash(name: str, theirs: str | None) -> str:
    return f"wallcal has a package called '{name}', so {theirs} cannot be imported beside it. Rename that."
