"""The variables in scope, and the linearity rules: what may be used, rebound, and carried out of a block."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

from qoreo.checker import advice
from qoreo.checker.diagnostics import Diagnostics, shown
from qoreo.errors import Note, nearest
from qoreo.spans import Span
from qoreo.syntax.types import QUBIT, UNKNOWN, Type

Key: TypeAlias = tuple[str, str]  # an actor and a name


class Variable(NamedTuple):
    type: Type
    span: Span
    linear: bool = False
    loose: Type | None = None  # the type before `0` and `1` settled as ints
    keeps: Type | None = None  # the type of the outer variable that this one rebinds, inside a block
    blocks: int = 0  # how many branches and loops enclose the binding
    suspensions: int = 0  # likewise, `!` and `fix`
    use: Note | None = None  # of a linear variable
    excused: bool = False  # an earlier error explains why it may go unused
    gone: str = ""  # why it did not outlive its block

    @property
    def alive(self) -> bool:
        return self.linear and self.use is None

    @property
    def usable(self) -> bool:
        return self.use is None and not self.gone

    def describe(self, name: str) -> str:
        return f"qubit `{shown(name)}`" if self.type is QUBIT else f"`{shown(name)}`"


Changes: TypeAlias = dict[Key, Variable | None]


class Scope:
    """One table for all actors. A block records what it changes, so checking it costs nothing for the rest."""

    def __init__(self, report: Diagnostics, globals_: Iterable[str] = ()) -> None:
        self.report = report
        self.blocks = 0
        self.suspensions: list[dict[str, Type]] = []  # what each enclosing `!` or `fix` captures
        self._globals = globals_
        self._table: dict[Key, Variable] = {}
        self._trails: list[Changes] = []
        self._of_proc: defaultdict[str, dict[Key, None]] = defaultdict(dict)
        self._missing: set[Key] = set()
        self._spoiled: set[str] = set()
        self._meant: dict[tuple[Key, Span], Span] = {}  # variables that a second use may have been meant for

    def get(self, key: Key) -> Variable | None:
        return self._table.get(key)

    def set(self, key: Key, variable: Variable | None) -> None:
        if self._trails:
            self._trails[-1].setdefault(key, self._table.get(key))
        if variable is None:
            self._table.pop(key, None)
        else:
            self._table[key] = variable

    @contextmanager
    def attempt(self) -> Iterator[Changes]:
        """Undoes all that happens inside, and leaves it in the dictionary that it gave."""
        changes: Changes = {}
        self._trails.append({})
        self.blocks += 1
        yield changes
        self.blocks -= 1
        for key, before in self._trails.pop().items():
            changes[key] = self._table.pop(key, None)
            if before is not None:
                self._table[key] = before

    def kept_type(self, key: Key) -> Type | None:
        """The type that a name must keep, because it comes from outside the current block."""
        if (variable := self._table.get(key)) is None or not variable.usable:
            return None
        return variable.type if variable.blocks < self.blocks else variable.keeps

    def rebind(self, key: Key, variable: Variable) -> None:
        """A statement's binding, which replaces any earlier one."""
        if not variable.excused:
            self.require_used(key, Note(variable.span, "replaced here"))
        if "." in key[1]:
            self._of_proc[key[1].partition(".")[0]][key] = None
        self.set(key, variable._replace(keeps=self.kept_type(key)) if self.blocks else variable)

    def spoil(self, names: Iterable[str]) -> None:
        """Asks nothing more of the variables with these names, at any actor and with any index."""
        self._spoiled.update(spoiled := frozenset(names))
        for key, variable in self._table.items():
            if _stem(key) in spoiled:
                self._table[key] = Variable(UNKNOWN, variable.span)

    def leave_proc(self, name: str) -> None:
        for key in self._of_proc.pop(name, ()):
            self.require_used(key)
            self.set(key, None)

    def leave_program(self) -> None:
        for key, _ in sorted(self._table.items(), key=lambda item: item[1].span[1:]):
            self.require_used(key)

    def require_used(self, key: Key, *notes: Note) -> None:
        variable = self._table.get(key)
        if variable is None or not variable.alive or variable.excused:
            return
        if second_use := self._meant.get((key, variable.span)):
            help = f"{advice.for_second_use(variable.type)}; did you mean `{shown(key[1])}`, which is never used?"
            self.report.advise("used-twice", second_use, help)
            return
        help = advice.for_unused(key[0], shown(key[1]), variable.type)
        message = f"{variable.describe(key[1])} is never used"
        self.report.add("never-used", variable.span, message, "bound here", *notes, help=help)

    def use(self, key: Key, span: Span, verb: str) -> Type:
        """The type of one use of a variable, which is the only one if it is linear."""
        name, variable = key[1], self._table.get(key)
        if variable is None or variable.gone:
            self._explain_missing(key, span)
            return UNKNOWN
        crossed = self.suspensions[variable.suspensions :]
        if not variable.linear:
            for captures in crossed:
                captures[name] = variable.type
        elif variable.use is not None:
            self._used_twice(key, variable, variable.use, span)
        else:
            if crossed:
                message = f"{variable.describe(name)} is used in code that may run any number of times"
                help = "`!` and `fix` cannot close over a linear value; pass it to a function as an argument"
                bound = Note(variable.span, "bound here")
                self.report.add("linear-capture", span, message, "captured here", bound, help=help)
            self.set(key, variable._replace(use=Note(span, f"{verb} here")))
        return variable.type

    def explain_as_variable(self, actor: str, builtin: str, span: Span) -> bool:
        """Reports a built-in function that does not fit its place as another actor's variable, if there is one."""
        for (holder, name), variable in reversed(self._table.items()):
            if shown(name) == builtin and holder != actor and not variable.gone and (actor, name) not in self._table:
                self._explain_missing((actor, name), span)
                return True
        return False

    def _used_twice(self, key: Key, variable: Variable, first: Note, span: Span) -> None:
        how = "after it was measured" if first.label == "measured here" else "twice"
        known, message = self.report.diagnostics, f"{variable.describe(key[1])} is used {how}"
        self.report.add(
            "used-twice", span, message, "used again here", first, help=advice.for_second_use(variable.type)
        )
        if len(self.report.diagnostics) > len(known):
            spare = [
                (other, each.span)
                for other, each in self._beside(key)
                if other[0] == key[0] and each.alive and each.type == variable.type
            ]
            self._meant.update(dict.fromkeys(spare, span))

    def _beside(self, key: Key) -> list[tuple[Key, Variable]]:
        """All actors' variables in the same proc as this one."""
        prefix = key[1].rpartition(".")[0]
        return [item for item in self._table.items() if item[0][1].rpartition(".")[0] == prefix and not item[1].gone]

    def _explain_missing(self, key: Key, span: Span) -> None:
        if key in self._missing or _stem(key) in self._spoiled:
            self.report.count += 1
            return
        self._missing.add(key)
        actor, name = key[0], shown(key[1])
        if (variable := self._table.get(key)) is not None:
            bound = Note(variable.span, "bound here")
            self.report.add("unknown-name", span, f"`{name}` is out of scope here", "", bound, help=variable.gone)
            return
        beside = self._beside(key)
        if elsewhere := [item for item in beside if item[0][1] == key[1]]:
            meant, variable = max(elsewhere, key=lambda item: item[1].usable)
            help = advice.for_wrong_actor(meant[0], actor, name, variable.type, variable.linear)
            message, bound = f"`{name}` is at {meant[0]}, not at {actor}", Note(variable.span, "bound here")
            self.report.add("wrong-actor", span, message, f"used at {actor}", bound, help=help)
            # Either that variable was meant, or one like it that this actor does have.
            for other, each in beside:
                if other == meant or (other[0] == actor and each.alive and each.type == variable.type):
                    self._excuse(other)
            return
        own = {shown(other[1]): other for other, _ in beside if other[0] == actor}
        stem = shown(_stem(key))
        if stem != name and (stem in own or stem in self._globals):
            help = f"`{name}` is a name of its own; an item of a list is `get({stem}, i)`"
        elif items := [each for each in own if each.startswith(f"{name}[")]:
            help = f"a register is written with its range, as in `{name}[0..{len(items)}]`"
            for item in items:
                self._excuse(own[item])
        elif match := nearest(name, [*self._globals, *own]):
            help = f"did you mean `{match}`?"
            self._excuse(own.get(match, key))
        else:
            help = ""
        where = f" at {actor}" if actor else ""
        self.report.add("unknown-name", span, f"there is no variable or function `{name}`{where}", help=help)

    def _excuse(self, key: Key) -> None:
        if (variable := self._table.get(key)) is not None:
            self.set(key, variable._replace(excused=True))


def _stem(key: Key) -> str:
    return key[1].partition("[")[0]
