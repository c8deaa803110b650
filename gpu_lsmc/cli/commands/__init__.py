"""One module for each subcommand, imported only when it is run.

The module's name, with hyphens, is the command's, and the first line of its docstring is its
summary. It defines `configure(parser: Parser) -> None` and `run(args: Namespace) -> int`. A
`PricingError` that `run` raises is shown as one line, with exit code 2.
"""

import ast
import pkgutil
from importlib.resources import files


def names() -> list[str]:
    modules = (module.name for module in pkgutil.iter_modules(__path__))
    return sorted(name.replace("_", "-") for name in modules if not name.startswith("_"))


def summary(name: str) -> str:
    """Read from the source, so that listing the commands imports none of them."""
    source = files(__name__).joinpath(name.replace("-", "_") + ".py").read_text(encoding="utf-8")
    return (ast.get_docstring(ast.parse(source)) or "").partition("\n")[0]
