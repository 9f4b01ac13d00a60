"""Random well-typed programs, as text. They need no inputs, have few qubits, end quickly and raise no error."""

from dataclasses import dataclass, field
from random import Random

from hypothesis import strategies

from tests.theorems.expressions import GATE, INSIDE, LINEAR, LIST, PAIR, Expressions

DATA = "bit", "int", "real", LIST
MOST_LINEAR = 4
MOST_OUTPUTS = 4
# Works on a register with a bit from each of a family, by recursion on both.
FOLD = """proc fold(R.q[n]: qubit, M[m].b: bit) -> (R.qubit[n], M[m].bit) {
  if m > 0 {
    M[0].b ~> R.flip;
    let R.q[n - 1] = if flip then X(q[n - 1]) else H(q[n - 1]);
    let (R.q[0..n], M[1..m].b) = fold(R.q[0..n], M[1..m].b);
  } else if n > 1 {
    let R.q[0..2] = CNOT(q[0..2]);
    let R.q[1..n] = fold(R.q[1..n], []);
  }
  return R.q[0..n], M[0..m].b;
}"""


def programs(**options):
    """A Hypothesis strategy of what `write_program` writes."""
    return strategies.randoms(use_true_random=False).map(lambda random: write_program(random, **options))


def generate(seed, **options):
    return write_program(Random(seed), **options)


def write_program(random, full=True, clifford=False, statements=8, unbounded=True, mutation=None, timed=False):
    """Without `full` it keeps to the core language. With `unbounded`, a `while` may go on for any number of rounds.

    A `mutation`, "clone" or "drop", makes the program wrong by using one qubit twice, or not at all.
    If `timed`, it also has `together`, cutoffs, deadlines, waits and probes.
    """
    return _Writer(random, full, clifford, unbounded, timed).program(statements, mutation)


@dataclass
class _Scope:
    """The types of variables, by actor and name."""

    actors: list
    free: dict = field(default_factory=dict)
    linear: dict = field(default_factory=dict)

    def copy(self):
        return _Scope(self.actors, dict(self.free), dict(self.linear))

    def at(self, actor):
        return {name: type_ for (owner, name), type_ in self.free.items() if owner == actor}

    def add(self, actor, free, linear):
        self.free |= {(actor, name): type_ for name, type_ in free.items()}
        self.linear |= {(actor, name): type_ for name, type_ in linear.items()}


class _Writer(Expressions):
    def __init__(self, random, full, clifford, unbounded, timed):
        super().__init__(random, full, clifford)
        self.unbounded, self.timed = unbounded, timed
        self.procs = {}  # the types of the parameter at P, and of the results at P and Q
        self.rebindable = set()  # data variables, but not those bound by `!x`

    def program(self, statements, mutation):
        actors = ["A", "B", *(["N[0]", "N[1]"] if self.full else ["C", "D"])][: self.random.randint(2, 4)]
        lines = []
        if self.full:
            lines += ["param rounds: int = 2;", "actors A, B, N[2];", FOLD]
            lines += [self.definition() for _ in range(self.random.randint(0, 2))]
            lines += [line for _ in range(self.random.randint(0, 2)) for line in self.proc()]
        scope = _Scope(actors)
        lines += self.entangle(scope, 0)
        lines += self.block(scope, self.random.randint(1, statements), 2)
        qubits = [".".join(variable) for variable, type_ in scope.linear.items() if type_ == "qubit"]
        if self.timed and qubits:
            lines.append(f"probe state = {', '.join(qubits)};")
        if mutation:
            lines += self.mutate(scope, mutation) + self.block(scope, self.random.randint(0, 2), 0)
        lines += self.settle(scope, {})
        data = [variable for variable, type_ in scope.free.items() if variable in self.rebindable][-MOST_OUTPUTS:]
        return "\n".join([*lines, *(f"output {actor}.{name};" for actor, name in data), ""])

    def mutate(self, scope, mutation):
        """Forgets a qubit that is still there, or remembers one that has been used."""
        lines = [] if "qubit" in scope.linear.values() else [f"let {self.bind(scope, 'A', 'qubit')} = new(0);"]
        actor, name = self.random.choice([variable for variable, type_ in scope.linear.items() if type_ == "qubit"])
        if mutation == "drop":
            del scope.linear[actor, name]
            return lines
        return [*lines, f"let {self.bind(scope, actor, 'qubit')} = {self.write('qubit', {}, {name: 'qubit'}, 2)};"]

    def definition(self):
        formals = {self.fresh(type_): type_ for type_ in (self.any_type(), self.random.choice(["bit", "qubit"]))}
        free = {name: type_ for name, type_ in formals.items() if type_ not in LINEAR}
        owed = {name: type_ for name, type_ in formals.items() if type_ in LINEAR}
        name, result = f"d{len(self.definitions)}", self.random.choice(["bit", "qubit", "int", PAIR])
        body = self.write(result, free, owed, 2)
        listed, text = ", ".join(f"{each}: {type_}" for each, type_ in formals.items()), ""
        if result in ("bit", "qubit") and self.chance(0.5):
            step = self.write(result, {"k": "int"} | ({"y": "bit"} if result == "bit" else {}), *_owing(result))
            text = f"def {name}r(k: int, y: {result}) -> {result} = if k == 0 then y else {name}r(k - 1, {step});\n"
            body = f"{name}r(2, {body})"
        self.definitions[name] = tuple(formals.values()), result
        return f"{text}def {name}({listed}) -> {result} = {body};"

    def proc(self):
        types = [self.random.choice(["qubit", "bit", "qubit", "int", PAIR]) for _ in range(3)]
        scope, parameter = _Scope(["P", "Q"]), self.fresh(types[0])
        (scope.linear if types[0] in LINEAR else scope.free)["P", parameter] = types[0]
        body = self.block(scope, self.random.randint(1, 3), 1)
        results = [
            self.take(scope, actor, type_, 1, everything=True) for actor, type_ in zip("PQ", types[1:], strict=True)
        ]
        self.procs[name := f"proc{len(self.procs)}"] = types
        head = f"proc {name}(P.{parameter}: {types[0]}, Q) -> (P.{types[1]}, Q.{types[2]})"
        return _braced(head, [*body, f"return P.({results[0]}), Q.({results[1]});"])

    def block(self, scope, statements, depth):
        simple = [self.let, self.send, self.entangle, self.let, self.send, self.gates, self.gates]
        if self.full:
            simple += [self.rebind, self.rebind, self.register] + [self.call, self.call] * bool(self.procs)
        simple += [self.together, self.together, self.together, self.deadline, self.wait] * self.timed
        nested = [self.choice, self.choice, self.repeat, self.loop, self.unrolled, self.settled] * (
            self.full and depth > 0
        )
        return [line for _ in range(statements) for line in self.random.choice(simple + nested)(scope, depth - 1)]

    def take(self, scope, actor, type_, depth, everything=False):
        """An expression at an actor, which uses up some of its linear variables."""
        crowded = everything or len(scope.linear) >= MOST_LINEAR
        mine = [name for owner, name in scope.linear if owner == actor and (crowded or self.chance(0.4))]
        return self.write(type_, scope.at(actor), {name: scope.linear.pop((actor, name)) for name in mine}, depth)

    def bind(self, scope, actor, type_):
        pattern, free, linear = self.pattern(type_)
        scope.add(actor, free, linear)
        if type_ in DATA:
            self.rebindable.add((actor, pattern))
        return f"{actor}.{pattern}"

    def let(self, scope, _):
        actor = self.random.choice(scope.actors)
        type_ = self.any_type() if len(scope.linear) < MOST_LINEAR else "bit"
        value = self.take(scope, actor, type_, self.random.randint(0, 3))
        return [f"let {self.bind(scope, actor, type_)} = {value};"]

    def gates(self, scope, _):
        """Works on live qubits without measuring them, so that entanglement spreads."""
        actor = self.random.choice(scope.actors)
        names = [name for (owner, name), type_ in scope.linear.items() if (owner, type_) == (actor, "qubit")][:2]
        gated = [
            f"{self.write(GATE, scope.at(actor), {}, 0)}({name})" for name in self.random.sample(names, len(names))
        ]
        if len(names) == 2:
            return [f"let {actor}.({', '.join(names)}) = CNOT({', '.join(gated)});"]
        return [f"let {actor}.{name} = {value};" for name, value in zip(names, gated, strict=True)]

    def rebind(self, scope, depth):
        variables = [variable for variable in scope.free if variable in self.rebindable]
        if not variables:
            return self.let(scope, depth)
        actor, name = self.random.choice(variables)
        return [f"let {actor}.{name} = {self.take(scope, actor, scope.free[actor, name], 2)};"]

    def send(self, scope, _):
        sender, receiver = self.random.sample(scope.actors, 2)
        type_ = self.random.choice(["bit", "bit", "bit", *INSIDE, *DATA[1:] * self.full])
        if type_ in DATA:
            return [f"{sender}.({self.take(scope, sender, type_, 2)}) ~> {self.bind(scope, receiver, type_)};"]
        name = self.fresh(type_)
        code = self.write(INSIDE[type_], scope.at(sender), {}, 2)
        scope.free[receiver, name] = INSIDE[type_]
        return [f"{sender}.!({code}) ~> {receiver}.{name};"]

    def entangle(self, scope, depth):
        if len(scope.linear) >= MOST_LINEAR:
            return self.let(scope, depth)
        return [" <~> ".join(self.bind(scope, actor, "qubit") for actor in self.random.sample(scope.actors, 2)) + ";"]

    def deadline(self, scope, depth):
        if len(scope.linear) >= MOST_LINEAR:
            return self.let(scope, depth)
        sides = []
        for actor in self.random.sample(scope.actors, 2):
            half, flag = (self.bind(scope, actor, type_).rpartition(".")[2] for type_ in ("qubit", "bit"))
            sides.append(f"{actor}.({half}, {self.fresh('bit') if flag == '_' else flag})")
        return [f"{' <~> '.join(sides)} within {self.random.choice(['0', '2 us'])};"]

    def together(self, scope, depth):
        """It may leave more qubits than other statements do, so that three pairs can meet."""
        if len(scope.linear) >= MOST_LINEAR:
            return self.let(scope, depth)
        cutoff, lines = self.chance(0.4), []
        for _ in range(3 - len(scope.linear) // 2 - self.chance(0.3)):
            apart = _Scope(scope.actors)
            lines += self.entangle(apart, 0) if cutoff or self.chance(0.7) else self.deadline(apart, 0)
            scope.free, scope.linear = scope.free | apart.free, scope.linear | apart.linear
        return _braced("together cutoff 20 ms" if cutoff else "together", lines)

    def wait(self, scope, _):
        return [f"let {self.random.choice(scope.actors)}._ = wait({self.random.choice(['0', '1 ms', '0 * now()'])});"]

    def call(self, scope, depth):
        if len(scope.linear) >= MOST_LINEAR:
            return self.let(scope, depth)
        name, (parameter, first, second) = self.random.choice(list(self.procs.items()))
        one, other = self.random.sample(scope.actors, 2)
        argument = self.take(scope, one, parameter, 1)
        targets = f"{self.bind(scope, one, first)}, {self.bind(scope, other, second)}"
        return [f"let ({targets}) = {name}({one}.({argument}), {other});"]

    def choice(self, scope, depth):
        """Both arms may start alike, so that some actors take part in them without needing to know which."""
        actor = self.random.choice(scope.actors)
        condition = self.take(scope, actor, "bit", 2)
        common = self.block(scope, self.random.randint(0, 2), depth)
        then, otherwise = scope.copy(), scope.copy()
        first = common + self.block(then, self.random.randint(0, 2), depth)
        second = common + self.block(otherwise, self.random.randint(0, 2), depth) + self.settle(otherwise, then.linear)
        scope.linear = then.linear
        return [*_braced(f"if {actor}.({condition})", first)[:-1], *_braced("} else", second)]

    def register(self, scope, depth):
        actor, *others = self.random.sample(scope.actors, self.random.randint(1, len(scope.actors)))
        names = [name for (owner, name), type_ in scope.linear.items() if (owner, type_) == (actor, "qubit")]
        if not names:
            return self.let(scope, depth)
        bits = ", ".join(f"{other}.({self.write('bit', scope.at(other), {}, 1)})" for other in others)
        row, qubits = f"{actor}.{self.fresh('qubit')}[1][0..{len(names)}]", f"({', '.join(names)})"
        targets = ", ".join([row, *(self.bind(scope, other, "bit") for other in others)])
        call = f"let {f'({targets})' if others else targets} = fold({actor}.{qubits}, [{bits}]);"
        return [call, f"let {actor}.{qubits} = {row.partition('.')[2]};"]

    def settled(self, scope, depth):
        """An `if` on a constant. The branch that is not taken would not pass the checker."""
        taken, wrong = self.block(scope, self.random.randint(1, 2), depth), ["let A.lost = new(0);"]
        test, then, otherwise = ("==", taken, wrong) if self.chance(0.5) else ("<", wrong, taken)
        return [*_braced(f"if rounds {test} 2", then)[:-1], *_braced("} else", otherwise)]

    def repeat(self, scope, depth):
        return _braced(f"repeat {self.random.choice(['rounds', '1', '0', '3'])}", self.round(scope, depth))

    def unrolled(self, scope, depth):
        actor, name = self.random.choice(scope.actors), self.fresh("bit")
        line = f"let {actor}.{name}[i{name}] = {self.write('bit', scope.at(actor) | {f'i{name}': 'int'}, {}, 2)};"
        scope.free[actor, f"{name}[1]"] = "bit"
        return _braced(f"for i{name} in 0..rounds", [line])

    def loop(self, scope, depth):
        actor, counter = self.random.choice(scope.actors), self.fresh("int")
        if self.unbounded and self.chance(0.3):
            rare = " and ".join(["Measure(H(new(0)))"] * 3)
            inner = _Scope(
                scope.actors, {k: v for k, v in scope.free.items() if k not in self.rebindable}, scope.linear
            )
            return _braced(f"while {actor}.({rare})", self.round(inner, 0))
        condition = f"{counter} < 2 and {self.write('bit', scope.at(actor), {}, 1)}"
        body = [*self.round(scope, depth), f"let {actor}.{counter} = {counter} + 1;"]
        return [f"let {actor}.{counter}: int = 0;", *_braced(f"while {actor}.({condition})", body)]

    def round(self, scope, depth):
        inner = scope.copy()
        return self.block(inner, self.random.randint(1, 3), depth) + self.settle(inner, scope.linear)

    def settle(self, scope, wanted):
        """Statements that leave just these linear variables."""
        lines = []
        for actor, name in [variable for variable in scope.linear if variable not in wanted]:
            value = self.to_bit(name, scope.linear.pop((actor, name)))
            lines.append(f"let {self.bind(scope, actor, 'bit')} = {value};")
        for (actor, name), type_ in wanted.items():
            if (actor, name) not in scope.linear:
                lines.append(f"let {actor}.{name} = {self.write(type_, scope.at(actor), {}, 1)};")
        return lines


def _owing(type_):
    return {"y": "qubit"} if type_ == "qubit" else {}, 1


def _braced(head, lines):
    return [f"{head} {{", *(f"  {line}" for line in lines), "}"]


def one_qubit_each(seed, rounds=4):
    """A timed program of four actors, none of whom ever holds two qubits."""
    random, lines, results = Random(seed), [], []
    for number in range(rounds):
        actors = random.sample("ABCD", 4)
        pairs = [actors[:2], actors[2:]][: random.randint(1, 2)]
        head = random.choice(["together", "together cutoff 20 ms", "together"])
        form = (
            "{}.q <~> {}.q;" if "cutoff" in head or random.random() < 0.5 else "{}.(q, ok) <~> {}.(q, ok) within 2 us;"
        )
        body = _braced(head, [form.format(*pair) for pair in pairs])
        for one, other in pairs:
            body += [f"let {one}._ = wait({random.choice(['0', '1 ms'])});", f"{one}.(Measure(H(q))) ~> {other}.m;"]
            body += [f"let {other}.r{number} = m xor Measure(H(q));"]
        results.append(result := f"{pairs[0][1]}.r{number}")
        lines.append(f"let {result} = false;")
        choice = f"if {random.choice(actors)}.(random_bit(0.7))"
        lines += random.choice([body, _braced(choice, body), _braced("repeat 2", body)])
    return "\n".join([*lines, f"output {', '.join(results)};", ""])
