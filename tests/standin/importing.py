"""Acts on a module once the program has imported it, without importing it first."""

import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType


def after_import(name: str, action: Callable[[ModuleType], None]) -> None:
    """An import that fails does so as it would have, and nothing is done."""

    class Loader(SourceFileLoader):
        def exec_module(self, module: ModuleType) -> None:
            super().exec_module(module)
            action(module)

    class Finder:
        @staticmethod
        def find_spec(
            wanted: str, path: Sequence[str] | None, target: ModuleType | None = None
        ) -> ModuleSpec | None:
            spec = PathFinder.find_spec(wanted, path, target) if wanted == name else None
            if spec is not None:
                spec.loader = Loader(name, spec.origin)
            return spec

    if name in sys.modules:
        action(sys.modules[name])
    else:
        sys.meta_path.insert(0, Finder)
