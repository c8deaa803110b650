"""Translates a PTX module's declarations and control flow to C. Anything unknown is refused."""

import re

from tests.standin.instructions import Instruction

_ENTRY = re.compile(r"\.entry (\w+)\((.*?)\)[^{]*\{(.*?)\n\}\s*(?=\.\w|\Z)", re.DOTALL)
_SHARED = re.compile(r"^\s*\.shared [^;]*;", re.MULTILINE)
_VARIABLE = re.compile(
    r"\.(global|shared|local) \.align \d+ \.[bsuf](\d+) (\S+?)(?:\[(\d+)\])?(?: = (.*))?"
)


def translate(ptx: str) -> str:
    ptx = re.sub(r"//.*|^\.(version|target|address_size) .*", "", ptx, flags=re.MULTILINE)
    # C reserves shared memory at file scope, wherever the PTX declares it.
    ptx = "".join(_SHARED.findall(ptx)) + _SHARED.sub("", ptx)
    symbols: dict[str, str] = {}
    outside = [
        " ".join(text.split()) for text in _ENTRY.sub("", ptx.replace(".visible", "")).split(";")
    ]
    lines = ['#include "threads.h"', *(_variable(text, symbols) for text in outside if text)]
    for name, parameters, body in _ENTRY.findall(ptx):
        names = re.findall(r"(\w+)(?:\[\d+\])?\s*(?:,|\Z)", parameters)
        own = symbols | {parameter: f"arguments[{i}]" for i, parameter in enumerate(names)}
        lines += [f"void kernel_{name}(u64* arguments) {{", *_body(body, own), "}"]
    return "\n".join(lines)


def _variable(text: str, symbols: dict[str, str]) -> str:
    if not (found := _VARIABLE.fullmatch(text)):
        raise NotImplementedError(f"PTX declaration {text[:80]}")
    space, bits, name, count, initial = found.groups()
    size, own = int(bits) // 8 * int(count or 1), f"v{len(symbols)}"
    if space == "shared":  # A shared address is an offset; the runtime checks it against the total.
        symbols[name] = own
        return f"RESERVE_SHARED({own}, {size})"
    symbols[name] = f"(u64){own}"
    declaration = f"_Alignas(16) u{bits} {own}[{count or 1}]"
    if space == "local":
        return f"{declaration}; memset({own}, 0xff, {size});"
    values = re.sub(r"\b0[fd]", "0x", initial or "0").strip("{}")
    return f"static {declaration} = {{{values}}};"


def _body(body: str, symbols: dict[str, str]) -> list[str]:
    lines = []
    for statement in body.split(";"):
        text = " ".join(statement.split())
        while prefix := re.match(r"([{}]|[$\w]+:) ?", text):  # Scopes and labels carry over to C.
            lines.append(prefix[1] + ";")
            text = text[prefix.end() :]
        if declared := re.fullmatch(r"\.reg \.\w+ %?(\w+)(?:<(\d+)>)?", text):
            name, count = declared.groups()
            names = [f"r_{name}{i}" for i in range(int(count))] if count else [f"r_{name}"]
            lines.append(f"Register {', '.join(names)};")
        elif text.startswith(".") and not text.startswith(".pragma"):
            lines.append(_variable(text, symbols))
        elif text and not text.startswith(".pragma"):
            lines.append(Instruction(text, symbols).to_c())
    return lines
