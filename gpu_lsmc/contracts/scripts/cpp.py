"""A contract's C++: the `Script` that scripts/walk.h runs. It holds none of the contract's numbers,
and none of its text."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from gpu_lsmc.contracts.expressions import translate
from gpu_lsmc.contracts.expressions.tree import Node, ordered
from gpu_lsmc.contracts.scripts.binding import Contract
from gpu_lsmc.contracts.scripts.program import Action, Choice
from gpu_lsmc.contracts.scripts.terms import Term

OWN_COLUMNS = 4
"""Of each point's row, as in scripts/ledger.h. Whether each block is due follows."""

_ANY = "template <class In>"
"""`in` is a `Scene`, which is declared later."""
_FUNCTIONS = {
    "variance": "in.variance",
    "normal": "normal_chance",
    "mills": "ROOT_TWO_PI * scaled_tail",
}
_LEAVES = {
    "S": "in.now.spot[{}]",
    "log_return": "in.now.log_return[{}]",
    "opened_S": "in.opened.spot[{}]",
    "opened_log_return": "in.opened.log_return[{}]",
    "factor": "in.now.factor[{}]",
    "opened_factor": "in.opened.factor[{}]",
    "leverage": "in.leverage()",
    "move": "in.surprise->move[{}]",
    "jump": "in.jump[{}]",
    "uniform": "in.uniform[{}]",
    "slot": "slot[{}]",
    "log_spot": "in.fixed[{}]",
}
_IN_ROWS = (
    "t",
    "dt",
    "growth",
    "defaults",
    "weight",
    "nearness",
    "retained",
    "entry",
    "shift",
    "opened_shift",
)


class Translation:
    """The fixed numbers are each asset's log spot, and then `numbers`. A row ends in `columns`."""

    def __init__(self, contract: Contract, terms: Sequence[Term]) -> None:
        self.contract, self.terms, program = contract, terms, contract.program
        self.assets, self.first_column = len(contract.slopes[0]), OWN_COLUMNS + len(program.blocks)
        slopes = [tree for own in contract.slopes.values() for tree in own]
        trees = [tree for block in program.blocks for tree in block.trees()]
        nodes = list(
            ordered(*trees, *contract.variables, *slopes, *(e.tree for e in contract.edges))
        )
        self.kinds = {node.kind for node in nodes}
        self.numbers = {n: k for k, n in enumerate(n for n in nodes if n.kind == "number")}
        self.columns = list(
            dict.fromkeys((n.kind, n.index or 0) for n in nodes if n.kind in _IN_ROWS)
        )

    def _leaf(self, node: Node, arguments: list[str]) -> str:
        if node.kind == "number":
            return f"in.fixed[{self.assets + self.numbers[node]}]"
        if node.kind in _FUNCTIONS:
            return f"{_FUNCTIONS[node.kind]}({', '.join(arguments)})"
        if node.kind in _IN_ROWS:
            return f"in.row[{self.first_column + self.columns.index((node.kind, node.index or 0))}]"
        return _LEAVES[node.kind].format(node.index or 0)

    @cached_property
    def text(self) -> str:
        contract, program = self.contract, self.contract.program
        choices = program.choices()
        constants = {
            "SLOTS": program.slots,
            "FLAGS": contract.flags,
            "CHOICES": len(choices),
            "FORKS": sum(2**k for k, choice in enumerate(choices) if not choice.ends),
            "ENDINGS": len(program.endings),
            "WATCHES": contract.watches,
            "LOOKS_BACK": int(bool(self.kinds & {"opened_S", "opened_log_return"})),
            "LOCATES_BY_PRICE": int(any(tree.uses("S") for tree in contract.variables)),
            "VARIABLES": len(contract.variables),
            "SHOCKED": len(contract.slopes),
            "EDGES": contract.edge_shocks,
            "VALUE_TERMS": sum(term.shock is None for term in self.terms),
            "TERMS": len(self.terms),
        }
        slopes = [tree for own in contract.slopes.values() for tree in own]
        lines = [
            "struct Script : NoPayoff {",
            *(f"static constexpr int {name} = {value};" for name, value in constants.items()),
            *self._function("locate", contract.variables),
            *self._function("lean", slopes),
            *self._edges(),
            "INLINE static void expand(const Lane* variable, const Lane* shock, Lane* term) {",
            *(f"term[{k}] = {_product(term)};" for k, term in enumerate(self.terms)),
            "}",
            *self._parts(),
            "};",
        ]
        return "\n".join(lines)

    def _function(self, name: str, trees: Sequence[Node]) -> Iterator[str]:
        lines, results = translate.statements(trees, self._leaf)
        yield _reading(name)
        yield from lines
        yield from (f"out[{k}] = {result};" for k, result in enumerate(results))
        yield "}"

    def _edges(self) -> Iterator[str]:
        yield _reading("cross")
        for block, shock, tree in self.contract.edges:
            lines, (result,) = translate.statements([tree], self._leaf)
            yield from (f"if (in.is_due({block})) {{", *lines, f"out[{shock}] += {result}; }}")
        yield "}"

    def _parts(self) -> Iterator[str]:
        """A date's work is cut at each choice. Each part runs the rest, for both answers if the
        contract can go on after either, and then chooses."""
        number = 0
        yield _opening(0)
        for at, block in enumerate(self.contract.program.blocks):
            due = f"in.is_due({at})"
            yield f"if ({due}) {{"
            for step in block.steps:
                if isinstance(step, Action):
                    yield from self._action(step, "ledger", "ledger.alive()")
                else:
                    yield "}"
                    yield from self._choice(step, number, due)
                    yield from ("}", _opening(number := number + 1), f"if ({due}) {{")
            yield "}"
        yield from ("in.conclude(ledger);", "}")

    def _choice(self, choice: Choice, number: int, due: str) -> Iterator[str]:
        rest = f"part_{number + 1}(in, {{}});"
        yield "LedgerOf<SLOTS> taken; Mask open = false;"
        yield f"if ({due}) open = {_guarded('ledger', 'ledger.alive()', choice.guard)};"
        yield "const bool offered = any(open);"
        yield "if (offered) { taken = ledger;"
        for action in choice.actions:
            yield from self._action(action, "taken", "open & taken.alive()")
        yield rest.format("taken") * (not choice.ends) + "}"
        yield rest.format("ledger")
        kind = f"{choice.sign}, {int(choice.ends)}"
        yield f"if (offered) ledger.choose<{kind}>(taken, open, {number}, in.urge);"

    def _action(self, action: Action, ledger: str, alive: str) -> Iterator[str]:
        yield f"if (const Mask on = {_guarded(ledger, alive, action.guard)}; any(on)) {{"
        if action.value is None:
            yield f"{ledger}.ending = select(on, Lane({action.target}), {ledger}.ending); }}"
            return
        lines, (value,) = translate.statements([action.value], self._leaf)
        yield from (f"Lane* slot = {ledger}.slot;", *lines)
        if action.kind == "pay":
            yield f"{ledger}.cash += select(on, {value}, Lane(0));"
        else:
            yield f"slot[{action.target}] = select(on, {value}, slot[{action.target}]);"
            if translate.may_be_undefined(action.value):
                yield f"{ledger}.cash += select(on, Real(0) * {value}, Lane(0));"
        yield "}"


def _reading(name: str) -> str:
    return f"{_ANY} INLINE static void {name}(const In& in, const Lane* slot, Lane* out) {{"


def _opening(number: int) -> str:
    return f"{_ANY} OUTLINED static void part_{number}(const In& in, LedgerOf<SLOTS>& ledger) {{"


def _guarded(ledger: str, alive: str, guard: Node | None) -> str:
    return f"{alive} & holds({ledger}.slot[{guard.index}])" if guard else alive


def _product(term: Term) -> str:
    shock = [] if term.shock is None else [f"shock[{term.shock}]"]
    return " * ".join([*(f"variable[{k}]" for k in term.variables), *shock]) or "1"
