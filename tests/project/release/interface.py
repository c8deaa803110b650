"""The interface, as what each function, class and command offers to a caller and requires."""

import importlib
import inspect
from typing import Literal, get_args, get_origin

import gpu_lsmc as gl
from gpu_lsmc.analytic import ENGINES
from gpu_lsmc.cli import commands
from gpu_lsmc.cli.parser import Parser
from gpu_lsmc.contracts import EXERCISES, PAYOFFS
from gpu_lsmc.models import MODELS


def describe():
    """{subject: {"offers": words, "requires": words}}. A word `0=x` puts x first by position."""
    selectors = {"type": PAYOFFS, "exercise": EXERCISES, "model": MODELS, "engine": ENGINES}
    subjects = {f"record {name}": _terms(words) for name, words in selectors.items()}
    for module, prefix in ((gl, "gpu_lsmc"), (gl.plots, "gpu_lsmc.plots")):
        subjects[prefix] = _terms(module.__all__)
        for name in module.__all__:
            subjects |= _export(f"{prefix}.{name}", getattr(module, name))
    return subjects | {f"gpu-lsmc {name}": _command(name) for name in commands.names()}


def _terms(offers, requires=()):
    return {"offers": " ".join(offers), "requires": " ".join(requires)}


def _export(name, value):
    if inspect.ismodule(value):
        return {}
    if not inspect.isclass(value):
        return {name: _parameters(value)}
    if issubclass(value, Exception):
        return {name: _terms(base.__name__ for base in value.__mro__)}
    # Of an input's methods, only `replace` is documented: the others serve the engines.
    if hasattr(value, "model_fields"):
        return {name: _fields(value), f"{name}.replace": _parameters(value.replace)}
    if value is gl.Option:
        return {name: _parameters(value), f"{name}.replace": _parameters(value.replace)}
    members = [member for member in (*value.__annotations__, *dir(value)) if member[0] != "_"]
    methods = [member for member in members if callable(getattr(value, member, None))]
    return {name: _terms(dict.fromkeys(members))} | {
        f"{name}.{method}": _parameters(getattr(value, method)) for method in methods
    }


def _parameters(function):
    offers, requires = [], []
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            offers.append("*" if parameter.kind is parameter.VAR_POSITIONAL else "**")
            continue
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            offers.append(parameter.name)
        if parameter.kind is not parameter.KEYWORD_ONLY:
            offers.append(f"{position}={parameter.name}")
        if parameter.default is parameter.empty:
            requires.append(parameter.name)
    return _terms(offers, requires)


def _fields(owner):
    fields = owner.model_fields
    words = [f"{name}={word}" for name, info in fields.items() for word in _words(info.annotation)]
    return _terms([*fields, *words], [name for name, info in fields.items() if info.is_required()])


def _words(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [word for inner in get_args(annotation) for word in _words(inner)]


def _command(name):
    parser = Parser()
    importlib.import_module(f"{commands.__name__}.{name.replace('-', '_')}").configure(parser)
    offers, requires = [], []
    positionals = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        spellings = action.option_strings or [f"argument{positionals.index(action)}"]
        offers += [*spellings, *(f"{spellings[-1]}={word}" for word in action.choices or ())]
        requires += spellings if action.required else []
    return _terms(offers, requires)


def breaches(released, current):
    """What a caller could do under `released` and no longer can. Additions are none."""
    for subject, then in released.items():
        if (now := current.get(subject)) is None:
            yield f"{subject} is gone"
            continue
        for word in sorted({*then["offers"].split()} - {*now["offers"].split()}):
            yield f"{subject} has lost {word}"
        for word in sorted({*now["requires"].split()} - {*then["requires"].split()}):
            yield f"{subject} now requires {word}"
