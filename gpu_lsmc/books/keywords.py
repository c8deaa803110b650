"""The keywords that say how to read a book, for each Python entry point that takes one."""

import dataclasses
from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import Any, Concatenate, ParamSpec

from gpu_lsmc.books.reading.source import ReadOptions

Rest = ParamSpec("Rest")


def reads_a_book(
    entry: Callable[Concatenate[Any, ReadOptions, Rest], Any],
) -> Callable[Concatenate[Any, Rest], Any]:
    """Offer a keyword for each field of `ReadOptions`, in place of `entry`'s second parameter."""
    keywords = [
        Parameter(field.name, Parameter.KEYWORD_ONLY, default=field.default, annotation=field.type)
        for field in dataclasses.fields(ReadOptions)
    ]

    @wraps(entry)
    def call(book: Any, /, *args: Rest.args, **kwargs: Rest.kwargs) -> Any:
        given: dict[str, Any] = {k.name: kwargs.pop(k.name, k.default) for k in keywords}
        return entry(book, ReadOptions(**given), *args, **kwargs)

    book, _, *own, fields = signature(entry).parameters.values()
    vars(call)["__signature__"] = signature(entry).replace(
        parameters=[book, *own, *keywords, fields]
    )
    return call
