"""From a script's text to its `Program`. Of the text, only the names of endings survive."""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import ClassVar

from gpu_lsmc.base import limits
from gpu_lsmc.base.fields import quoted, suggestion
from gpu_lsmc.contracts.expressions.tree import Node, apply
from gpu_lsmc.contracts.scripts.lexicon import RESERVED, Given, Lexicon
from gpu_lsmc.contracts.scripts.program import Action, Block, Choice, Listing, Occasion, Program

_SIGNS = {"holder": 1, "issuer": -1}
_TURNED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_STEPWISE = ("dt", "low", "high")
_OCCASIONS: tuple[Occasion, ...] = ("maturity", "exercise", "default")
_Step = Action | Choice


class ScriptParser(Lexicon):
    """A parameter stands in for the script's own definition of its name, or for want of one."""

    functions: ClassVar[Mapping[str, int | None]] = {**Lexicon.functions, "low": 1, "high": 1}

    def __init__(self, text: str, parameters: Mapping[str, Given]) -> None:
        super().__init__(text)
        self.parameters, self.unused = parameters, set(parameters)
        self.names: ChainMap[str, Node | Listing] = ChainMap()
        self.constants: list[Node] = []
        self.starts: list[Node] = []
        self.lists: list[Listing] = []
        self.endings: list[str] = []
        self.places: list[tuple[Node, str]] = []
        self.formulas: set[str] = set()
        self.occasion: Occasion | None = None
        self.statements = self.slots = 0
        self.changing = set(self._assigned_in_blocks())

    def _assigned_in_blocks(self) -> Iterator[str]:
        depth = 0
        for (_, token), (_, following) in pairwise(self.tokens):
            depth += (token == "{") - (token == "}")
            if depth > 0 and following == "=":
                yield token

    def program(self) -> Program:
        """Definitions come first, so that every block may read them all."""
        blocks, regressors = list[Block](), list[Node]()
        defined = set(self._defined())
        for name in [name for name in self.parameters if name not in defined]:
            self._define(name, self._given(name), 0)
        while self.skip(";", "\n") or self.next:
            if self.next in ("on", "always", "when"):
                self._count(len(blocks), limits.MAX_SCRIPT_BLOCKS, "blocks")
                blocks.append(self._block())
            elif self.take("regress"):
                self.expect("on")
                regressors.append(self.expression())
                while self.take(","):
                    regressors.append(self.expression())
                self._end_statement()
            elif self.next:
                self._definition(late=bool(blocks))
        program = Program(
            tuple(blocks),
            tuple(self.constants),
            tuple(self.starts),
            tuple(self.lists),
            tuple(self.endings),
            tuple(regressors),
            tuple(self.places),
        )
        if not any(action.kind == "pay" for action in program.actions()):
            raise self.error("it pays nothing; write, say, on maturity { pay S }")
        choices = program.choices()
        self._count(len(choices) - 1, limits.MAX_SCRIPT_CHOICES, "choices")
        forks = sum(not choice.ends for choice in choices)
        self._count(forks - 1, limits.MAX_SCRIPT_FORKS, "choices that do not end the contract")
        return program

    def _defined(self) -> Iterator[str]:
        for (_, token), (_, following) in pairwise(self.tokens):
            if token == "{":
                return
            if following == "=":
                yield token

    def _count(self, so_far: int, most: int, things: str) -> None:
        if so_far >= most:
            raise self.error(f"at most {most} {things} fit")

    def _end_statement(self) -> None:
        if self.next not in (";", "\n", "}", ""):
            raise self.unexpected("an operator, or the end of the statement")

    def _given(self, name: str) -> Node | Listing:
        given = self.parameters[name]
        return Listing(name, given) if isinstance(given, tuple) else Node("number", value=given)

    def _definition(self, late: bool) -> None:
        formula, at = self.take("let"), self.at
        name = self.name("a definition, or a block that starts with on, always or when")
        self.expect("=")
        if late:
            raise self.error(f"define {name} before the first block", at)
        if name in self.names:
            raise self.error(f"{name} is defined twice", at)
        value: Node | Listing
        if self.next == "[" and not formula:
            value = Listing(f"{self.place(at)}: {name}", self.entries())
        else:
            value = self.expression()
        self._end_statement()
        if name in self.parameters:
            self.unused.discard(name)
            self._define(name, self._given(name), at)
        elif formula:
            self.names[name] = value
            self.formulas.add(name)
        else:
            self._define(name, value, at)

    def _define(self, name: str, value: Node | Listing, at: int) -> None:
        if isinstance(value, Listing):
            self.names[name] = value
            return
        kind, known = (
            ("slot", self.starts) if name in self.changing else ("constant", self.constants)
        )
        self._count(len(self.starts) - (kind != "slot"), limits.MAX_SCRIPT_VARIABLES, "variables")
        self.names[name] = node = Node(kind, index=len(known))
        self.places.append((node, f"{self.place(at)}: {name}"))
        known.append(value)

    def variable(self, name: str) -> Node:
        at = self.at - 1
        self._check_stepwise(name, at)
        if name in ("S", "A", "t"):
            return super().variable(name)
        if name == "dt":
            return self.node(name)
        if (found := self.names.get(name)) is None:
            hint = suggestion(name, [*self.names, *self.functions])
            if name in RESERVED:
                raise self.error(f"{name} has no value here", at)
            raise self.error(f"{quoted(name)} is not a known name{hint}", at)
        self.unused.discard(name)
        if isinstance(found, Node):
            return found
        if self.occasion != "dates":
            raise self.error(f"{name} is a list, which only a block on dates can read", at)
        if not all(isinstance(entry, float) for entry in found.entries):
            raise self.error(f"{name} holds dates, which are not numbers", at)
        self.lists.append(found)
        return self.node("entry", index=len(self.lists) - 1)

    def _check_stepwise(self, name: str, at: int) -> None:
        if name in _STEPWISE and self.occasion != "always":
            raise self.error(f"{name} is of one step, and so belongs in an always block", at)

    def call(self, name: str, depth: int) -> Node:
        at = self.at - 1
        self._check_stepwise(name, at)
        found = super().call(name, depth)
        if name not in _STEPWISE:
            return found
        (watched,) = found.children
        self._check_watched(watched, at)
        return apply("min" if name == "low" else "max", apply(f"bridge_{name}", watched), watched)

    def _check_watched(self, watched: Node, at: int) -> None:
        if watched.uses("bridge_low", "bridge_high"):
            raise self.error("what is watched cannot itself hold low or high", at)

    def _block(self) -> Block:
        place, schedule = self.place(), None
        self.slots, self.names = len(self.starts), self.names.new_child()
        if self.take("when"):
            self.occasion = "always"
            steps = self._watch()
        else:
            self.occasion, schedule = ("always", None) if self.take("always") else self._occasion()
            steps = self._body(None, 0)
        if self.occasion == "default":
            steps = self._scaled(steps, Node("defaults"))
        block = Block(self.occasion, tuple(steps), schedule, place)
        self.occasion, self.names = None, self.names.parents
        return block

    def _occasion(self) -> tuple[Occasion, Listing | Node | None]:
        self.expect("on")
        for word in _OCCASIONS:
            if self.take(word):
                return word, None
        if self.next == "[":
            return "dates", Listing(self.place(), self.entries())
        if isinstance(listed := self.names.get(self.next), Listing):
            self.unused.discard(self.name())
            return "dates", listed
        at, count = self.at, self.expression()
        if count.uses("S", "A", "t", "slot"):
            raise self.error("expected a list of dates, or a fixed count as in on 12 dates", at)
        self.expect("dates")
        return "dates", count

    def _local(self, steps: list[_Step], value: Node, guard: Node | None) -> Node:
        """Keeps a value for the rest of the block."""
        steps.append(Action("set", guard, value, self.slots))
        self.slots += 1
        return Node("slot", index=self.slots - 1)

    def _guard(self, steps: list[_Step], test: Node, outer: Node | None = None) -> Node:
        return self._local(steps, apply("where", outer, test, 0) if outer else test, None)

    def _watch(self) -> list[_Step]:
        """A touch within a step is acted on at its end, so payments earn the interest since."""
        at, test, steps = self.at, self.expression(), list[_Step]()
        if test.kind not in _TURNED or not test.uses("S", "A"):
            raise self.error("when takes one comparison of prices, such as S <= 80", at)
        self._check_watched(test, at)
        way, (watched, level) = test.kind, test.children
        if not watched.uses("S", "A"):
            way, watched, level = _TURNED[way], level, watched
        elif level.uses("S", "A"):
            watched, level = watched - level, Node("literal")
        extreme = apply("bridge_low" if "<" in way else "bridge_high", watched)
        opened, glided = apply("opened", watched), self._guard(steps, apply(way, extreme, level))
        hit = self._guard(steps, apply("or", glided, apply(way, watched, level)))
        gapped = apply("or", apply(way, opened, level), apply("not", glided))
        since = apply("where", apply(way, opened, level), 1, -apply("touch", watched, level) + 1)
        interest = (Node("growth") - 1) * apply("where", glided, since, 0.5) + 1
        self.names["gapped"], kept = (
            self._local(steps, value, hit) for value in (gapped, interest)
        )
        return steps + self._scaled(self._body(hit, 0), kept)

    def _scaled(self, steps: list[_Step], factor: Node) -> list[_Step]:
        return [
            replace(step, value=step.value * factor)
            if isinstance(step, Action) and step.kind == "pay" and step.value
            else step
            for step in steps
        ]

    def _body(self, guard: Node | None, depth: int, choosing: bool = False) -> list[_Step]:
        self.check_depth(depth)
        self.skip("\n")
        self.expect("{")
        steps, self.names = list[_Step](), self.names.new_child()
        self.skip(";", "\n")
        while not self.take("}"):
            self._count(self.statements, limits.MAX_SCRIPT_STATEMENTS, "statements")
            self.statements += 1
            steps += self._statement(guard, depth, choosing)
            self.skip(";", "\n")
        self.names = self.names.parents
        return steps

    def _statement(self, guard: Node | None, depth: int, choosing: bool) -> list[_Step]:
        if self.next == "if":
            return self._branches(guard, depth, choosing)
        if self.occasion == "default" and self.next != "pay":
            raise self.unexpected("pay, which is all that happens on default")
        if self.next in _SIGNS:
            return [self._choice(guard, depth, choosing)]
        if self.take("pay"):
            action = Action("pay", guard, self.expression())
        elif self.take("end"):
            name = "ended" if self.next in (";", "\n", "}", "") else self.name("an ending's name")
            self.endings += [name] * (name not in self.endings)
            action = Action("end", guard, target=self.endings.index(name) + 1)
        else:
            return self._assignment(guard)
        self._end_statement()
        return [action]

    def _branches(self, guard: Node | None, depth: int, choosing: bool) -> list[_Step]:
        self.check_depth(depth)
        self.expect("if")
        steps = list[_Step]()
        holds = self._guard(steps, self.expression(), guard)
        steps += self._body(holds, depth + 1, choosing)
        self.skip("\n")
        if self.take("else"):
            fails = self._guard(steps, apply("not", holds), guard)
            other = self._branches if self.next == "if" else self._body
            steps += other(fails, depth + 1, choosing)
        return steps

    def _choice(self, guard: Node | None, depth: int, choosing: bool) -> Choice:
        if choosing:
            raise self.error("a choice cannot hold another; put it after")
        if self.occasion == "always":
            raise self.error("a choice at any time belongs on exercise, with exercise=american")
        sign = _SIGNS[self.next]
        self.at += 1
        self.expect("may")
        steps = self._body(None, depth + 1, True)
        return Choice(sign, guard, tuple(step for step in steps if isinstance(step, Action)))

    def _assignment(self, guard: Node | None) -> list[_Step]:
        at, name, steps = self.at, self.name("a statement or '}'"), list[_Step]()
        self.expect("=")
        value = self.expression()
        self._end_statement()
        if (target := self.names.get(name)) is None:
            self.names[name] = self._local(steps, value, guard)
            return steps
        if isinstance(target, Listing) or name in self.formulas:
            raise self.error(f"{name} is a list or a let, and cannot be changed", at)
        self.unused.discard(name)
        return [Action("set", guard, value, target.index or 0)]
