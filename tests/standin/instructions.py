"""Translates one PTX instruction to C, over the registers and helpers of threads.h."""

import re

_TYPE = re.compile(r"pred|[bsuf](8|16|32|64)")
_SPECIAL = {"%tid.x": "self", "%ntid.x": "threads", "%ctaid.x": "block_x", "%ctaid.y": "block_y"}
_HARMLESS = {"rn", "ftz", "approx", "uni", "lo", "nc", "to", "sync"}
_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_ROUNDINGS = {"rni": "rint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}
_FORMULAS = {
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "mad": "{0} * {1} + {2}",
    "div": "{0} / {1}",
    "rem": "{0} % {1}",
    "and": "{0} & {1}",
    "or": "{0} | {1}",
    "xor": "{0} ^ {1}",
    "neg": "-{0}",
    "not": "~{0}",
    "min": "({0} < {1} || {1} != {1}) ? {0} : {1}",
    "max": "({0} > {1} || {1} != {1}) ? {0} : {1}",
    "abs": "{0} <= 0 ? 0 - {0} : {0}",
    "fma": "_Generic({0}, f32: fmaf, f64: fma)({0}, {1}, {2})",
    "sqrt": "sqrt({0})",
    "rcp": "1 / {0}",
    "ex2": "exp2({0})",
}


def _c_type(ptx_type: str) -> str:
    return "u8" if ptx_type == "pred" else ptx_type.replace("b", "u")


def _items(operand: str) -> list[str]:
    return [item.strip() for item in operand.strip("{}").split(",")]


class Instruction:
    def __init__(self, text: str, symbols: dict[str, str]) -> None:
        self.text, self.symbols = text, symbols
        self.guard, name, rest = re.fullmatch(r"(?:@(\S+) )?(\S+) ?(.*)", text).groups()
        self.name, *suffixes = name.split(".")
        self.types = [suffix for suffix in suffixes if _TYPE.fullmatch(suffix)] or ["b32"]
        self.type = _c_type(self.types[-1])
        self.bits = int(self.type[1:])
        self.flush = "ftz" in suffixes
        self.modifiers = set(suffixes) - set(self.types) - _HARMLESS
        self.operands = [o.strip() for o in re.findall(r"(?:\{[^}]*\}|[^,])+", rest)]

    def to_c(self) -> str:
        handler = getattr(self, f"op_{self.name}", self.formula)
        code = handler()
        if self.modifiers:  # Each handler takes the modifiers that it honours.
            raise NotImplementedError(f"PTX instruction {self.text}")
        return f"if ({self.read(self.guard, 'u8')}) {{ {code} }}" if self.guard else f"{{ {code} }}"

    def take(self, *choices: str) -> str | None:
        found = next((choice for choice in choices if choice in self.modifiers), None)
        self.modifiers.discard(found)
        return found

    def read(self, operand: str, kind: str) -> str:
        if operand.startswith("!"):
            return "!" + self.read(operand[1:], kind)
        if operand in self.symbols or operand in _SPECIAL:
            return f"(({kind}){_SPECIAL.get(operand) or self.symbols[operand]})"
        if re.match("0[fd]", operand):
            return f"((Register){{.u64 = 0x{operand[2:]}}}).{kind}"
        if re.match(r"-?\d", operand):
            return f"(({kind}){operand.rstrip('U')}ull)"
        value = f"r_{operand.lstrip('%')}.{kind}"
        return f"flush({value})" if self.flush and kind == "f32" else value

    def source(self, position: int, kind: str | None = None) -> str:
        return self.read(self.operands[position], kind or self.type)

    def assign(self, value: str, kind: str | None = None, target: str | None = None) -> str:
        kind, register = kind or self.type, "r_" + (target or self.operands[0]).lstrip("%")
        if self.types[0] == "pred":
            value = f"({value}) & 1"
        if kind.startswith("f"):
            return (
                f"{register}.{kind} = {'flush' if self.flush and kind == 'f32' else ''}({value});"
            )
        return f"{register}.u64 = ({kind})({value});"  # Extended, for a register that is wider.

    def formula(self) -> str:
        if self.name not in _FORMULAS:
            raise NotImplementedError(f"PTX instruction {self.text}")
        sources = [self.source(i) for i in range(1, len(self.operands))]
        if self.name == "fma" and self.type == "f32" and self.take("rm"):
            return self.assign(f"fma_downward({', '.join(sources)})")
        if self.name in ("mul", "mad") and (part := self.take("wide", "hi")):
            wide = f"{self.type[0]}{2 * self.bits}"
            kind = wide if part == "wide" else self.type
            product = f"(({wide}){sources[0]} * {sources[1]} >> {self.bits * (part == 'hi')})"
            return self.assign(f"{product} + {self.source(3, kind) if sources[2:] else 0}", kind)
        return self.assign(_FORMULAS[self.name].format(*sources))

    def op_mov(self) -> str:
        targets, sources = (_items(operand) for operand in self.operands)
        part = self.bits // max(len(targets), len(sources))
        if len(targets) > 1:
            halves = (self.assign(f"x >> {i * part}", f"u{part}", t) for i, t in enumerate(targets))
            return f"u64 x = {self.source(1)}; " + " ".join(halves)
        if len(sources) > 1:
            parts = (
                f"(u64){self.read(s, f'u{part}')} << {i * part}" for i, s in enumerate(sources)
            )
            return self.assign(" | ".join(parts))
        return self.assign(self.source(1))

    def op_cvta(self) -> str:
        self.take("global", "local")  # These addresses are the host's own.
        return self.assign(self.source(1))

    def pointer(self, operand: str, count: int) -> str:
        self.take("v2", "v4")
        space = self.take("global", "shared", "local", "param")
        if space is None:
            raise NotImplementedError(f"PTX generic address in {self.text}")
        base, _, offset = operand.strip("[]").partition("+")
        address = f"{self.read(base, 'u32' if space == 'shared' else 'u64')} + ({offset or 0})"
        if space in ("global", "shared"):
            address = f"{space}_memory({address}, {count * self.bits // 8})"
        return f"{self.type}* p = ({self.type}*)({address}); "

    def op_ld(self) -> str:
        targets = _items(self.operands[0])
        loads = (self.assign(f"p[{i}]", target=target) for i, target in enumerate(targets))
        return self.pointer(self.operands[1], len(targets)) + " ".join(loads)

    def op_st(self) -> str:
        sources = _items(self.operands[1])
        stores = (f"p[{i}] = {self.read(source, self.type)};" for i, source in enumerate(sources))
        return self.pointer(self.operands[0], len(sources)) + " ".join(stores)

    def op_shl(self) -> str:
        count = self.source(2, "u32")
        return self.assign(f"{count} < {self.bits} ? {self.source(1)} << {count} : 0")

    def op_shr(self) -> str:
        count = self.source(2, "u32")
        return self.assign(f"(s128){self.source(1)} >> ({count} < 64 ? {count} : 64)")

    def op_bfi(self) -> str:
        start, length = self.source(3, "u8"), self.source(4, "u8")
        mask = f"((((u128)1 << {length}) - 1) << {start})"
        return self.assign(f"({self.source(2)} & ~{mask}) | ({self.source(1)} << {start} & {mask})")

    def op_selp(self) -> str:
        return self.assign(f"{self.source(3, 'u8')} ? {self.source(1)} : {self.source(2)}")

    def op_setp(self) -> str:
        test = self.take(*_COMPARISONS, *(name + "u" for name in _COMPARISONS))
        if test is None:
            raise NotImplementedError(f"PTX instruction {self.text}")
        a, b = self.source(1), self.source(2)
        on_nan = int(test.endswith("u"))
        return self.assign(
            f"{a} != {a} || {b} != {b} ? {on_nan} : {a} {_COMPARISONS[test[:2]]} {b}", "u8"
        )

    def op_cvt(self) -> str:
        kind, value = _c_type(self.types[0]), self.source(1)
        if rounding := self.take(*_ROUNDINGS):
            value = f"{_ROUNDINGS[rounding]}({value})"
        if kind.startswith("f") and self.take("sat"):
            value = f"fmin(fmax({value}, 0), 1)"
        if self.type.startswith("f") and not kind.startswith("f"):
            value = f"saturate({value}, {kind[1:]}, {int(kind.startswith('s'))})"
        return self.assign(value, kind)

    def op_bra(self) -> str:
        return f"goto {self.operands[0]};"

    def op_ret(self) -> str:
        return "return;"

    def op_bar(self) -> str:
        return "barrier(__LINE__);"

    def op_shfl(self) -> str:
        if not self.take("down"):
            raise NotImplementedError(f"PTX instruction {self.text}")
        target, _, valid = self.operands[0].partition("|")
        call = f"shuffle_down({', '.join(self.source(i) for i in range(1, 5))})"
        in_range = self.assign(f"self % 32 + {self.source(2)} < 32", "u8", valid) if valid else ""
        return in_range + self.assign(call, target=target)
