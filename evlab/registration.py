"""Lets `gymnasium.make` find the environment, whether evlab or Gymnasium is imported first.

Gymnasium has no plugins, and importing it here would slow down every command.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

ENVIRONMENT_ID = "evlab/Operations-v0"


def register_environment() -> None:
    """Register it at once if Gymnasium has been imported, and otherwise as soon as it is."""
    gymnasium = sys.modules.get("gymnasium")
    if gymnasium is None:
        sys.meta_path.insert(0, _GymnasiumFinder())
    elif ENVIRONMENT_ID not in gymnasium.registry:
        gymnasium.register(ENVIRONMENT_ID, "evlab.operations.environment:Environment")


class _GymnasiumFinder:
    """Finds Gymnasium where Python would, and leaves every other import alone."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if name == "gymnasium" else None
        if spec is None or not isinstance(spec.loader, SourceFileLoader):
            return None
        spec.loader = _RegisteringLoader(name, spec.loader.path)
        return spec


class _RegisteringLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        register_environment()
