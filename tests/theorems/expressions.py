"""Writes random well-typed local expressions.

Types are their text. A scope gives the type of each variable that may be used freely, and an expression is asked to
use each of the linear variables that it is `owed` exactly once.
"""

from collections import Counter

PAIR, GATE, READER, LIST = "(qubit, qubit)", "qubit -> qubit", "bit -> bit", "list[bit]"
COIN, RECIPE = "!bit", "!(qubit -> qubit)"
LINEAR = "qubit", PAIR, GATE, READER
INSIDE = {COIN: "bit", RECIPE: GATE, "!qubit": "qubit"}
FUNCTIONS = {GATE: "qubit", READER: "bit"}
PREFIXES = {"bit": "b", "int": "n", "real": "x", LIST: "l", "qubit": "q", PAIR: "p", GATE: "g", READER: "f"}


class Expressions:
    def __init__(self, random, full, clifford):
        self.random, self.full, self.clifford = random, full, clifford
        self.definitions = {}  # the formals' types and the result's, by name
        self._names = Counter()

    def fresh(self, type_):
        prefix = PREFIXES.get(type_, "s")
        self._names[prefix] += 1
        return f"{prefix}{self._names[prefix]}"

    def chance(self, probability):
        # Hypothesis shrinks towards 0, and so towards leaving things out.
        return self.random.randrange(100) >= 100 * (1 - probability)

    def any_type(self):
        core = ["qubit", "bit", "qubit", "bit", "qubit", "bit", PAIR, GATE, READER, *INSIDE]
        return self.random.choice(core + ["int", "int", "real", LIST] * self.full)

    def split(self, owed):
        first = {name: type_ for name, type_ in owed.items() if self.chance(0.5)}
        return first, {name: type_ for name, type_ in owed.items() if name not in first}

    def write(self, type_, scope, owed, depth):
        """An expression that can stand anywhere without brackets."""
        if depth <= 0:
            return self._leaf(type_, scope, owed)
        if type_ in INSIDE and not owed:
            return f"!({self.write(INSIDE[type_], scope, {}, depth - 1)})"
        own = {"bit": self._bit, "qubit": self._qubit, PAIR: self._pair, "int": self._int, "real": self._real}
        own |= {LIST: self._list, GATE: self._function, READER: self._function}
        general = [self._let, self._conditional, self._call]
        form = self.random.choice(general) if type_ not in own or self.chance(0.3) else own[type_]
        return form(type_, scope, owed, depth - 1)

    def pattern(self, type_):
        """A pattern for a value of this type, the variables that it binds for free use, and its linear ones."""
        if type_ == PAIR and self.chance(0.7):
            left, right = self.fresh("qubit"), self.fresh("qubit")
            return f"({left}, {right})", {}, {left: "qubit", right: "qubit"}
        name = self.fresh(type_)
        if type_ in INSIDE and self.chance(0.8):
            return f"!{name}", {name: INSIDE[type_]}, {}
        return (name, {}, {name: type_}) if type_ in LINEAR else (name, {name: type_}, {})

    def to_bit(self, name, type_):
        """Uses up a linear variable."""
        if type_ == PAIR:
            left, right = self.fresh("qubit"), self.fresh("qubit")
            return (
                f"(let ({left}, {right}) = {name} in if Measure({left}) then Measure({right}) else Measure(H({right})))"
            )
        basis = self.random.choice(["{}", "H({})", "H(S({}))"])
        uses = {"qubit": f"Measure({basis.format(name)})", GATE: f"Measure({name}(new(0)))", READER: f"{name}(true)"}
        return uses[type_]

    def _leaf(self, type_, scope, owed):
        if list(owed.values()) == [type_]:
            return next(iter(owed))
        if owed:
            *others, (name, linear) = sorted(owed.items(), key=lambda item: item[1] != type_)
            if not others and type_ == "bit":
                return self.to_bit(name, linear)
            bit = self.fresh("bit")
            return (
                f"(let {bit} = {self.to_bit(name, linear)} in {self._leaf(type_, scope | {bit: 'bit'}, dict(others))})"
            )
        names = [name for name, each in scope.items() if each == type_]
        if names and self.chance(0.8):
            return self.random.choice(names)
        if type_ in INSIDE:
            return f"!({self._leaf(INSIDE[type_], scope, {})})"
        constants = {
            "bit": ["false", "true", "Measure(H(new(0)))"],
            "int": ["2", "3", "(-4)"],
            "real": ["0.5", "(pi / 3)", "(-pi / 2)"],
            LIST: ["[true]", "[false, true]"],
            "qubit": ["new(0)", "new(1)", "H(new(0))"],
            PAIR: ["CNOT(H(new(0)), new(0))"],
            GATE: ["X", "H", "S"],
            READER: ["(fun (b: bit) => b)"],
        }
        if self.full:
            constants["bit"] += ["random_bit(0.25)"]
            constants["int"] += ["random_int(3)"]
            constants[LIST] += ["shuffle([true, false, false])"]
        return self.random.choice(constants[type_])

    def _two(self, left, right, scope, owed, depth):
        first, second = self.split(owed)
        return self.write(left, scope, first, depth), self.write(right, scope, second, depth - 1)

    def _let(self, type_, scope, owed, depth):
        first, second = self.split(owed)
        value = self.write(inner := self.any_type(), scope, first, depth - 1)
        pattern, free, linear = self.pattern(inner)
        return f"(let {pattern} = {value} in {self.write(type_, scope | free, second | linear, depth)})"

    def _conditional(self, type_, scope, owed, depth):
        first, second = self.split(owed)
        arms = [self.write(type_, scope, second, depth) for _ in range(2)]
        return f"(if {self.write('bit', scope, first, depth - 1)} then {arms[0]} else {arms[1]})"

    def _call(self, type_, scope, owed, depth):
        names = [name for name, (_, result) in self.definitions.items() if result == type_]
        if names:
            name = self.random.choice(names)
            return "{}({}, {})".format(name, *self._two(*self.definitions[name][0], scope, owed, depth))
        if type_ not in ("bit", "qubit") or owed:
            return self._let(type_, scope, owed, depth)
        # A `fix` that calls itself once at the most, with an argument that is tossed afresh at each use.
        again, flag = self.fresh(READER), self.fresh("bit")
        step = f"H({again}(!false))" if type_ == "qubit" else f"{again}(!false)"
        body = f"if {flag} then {step} else {self.write(type_, scope | {flag: 'bit'}, {}, depth - 1)}"
        return f"(fix {again}({flag}: bit) -> {type_} => {body})({self.write(COIN, scope, {}, 0)})"

    def _function(self, type_, scope, owed, depth):
        name = self.fresh(domain := FUNCTIONS[type_])
        inner = (scope, owed | {name: domain}) if domain == "qubit" else (scope | {name: domain}, owed)
        return f"(fun ({name}: {domain}) => {self.write(domain, *inner, depth)})"

    def _bit(self, _, scope, owed, depth):
        forms = [("{0}({1})", READER, "bit"), ("({} xor {})", "bit", "bit"), ("(not {} and {})", "bit", "bit")]
        forms += [("({} or {})", "bit", "bit")]
        if self.full:
            forms += [("({} < {})", "int", "int"), ("({} >= {})", "real", "int"), ("({} == {})", LIST, LIST)]
            forms += [("get(push({}, {}), 0)", LIST, "bit"), ("({} != {})", "bit", "bit")]
            forms += [("(random_bit(abs(sin({}))) xor {})", "real", "bit"), ("get(shuffle([{}, {}]), 0)", "bit", "bit")]
        if self.chance(0.6 if owed else 0.3):
            return f"Measure({self.write('qubit', scope, owed, depth)})"
        return self._binary(forms, scope, owed, depth)

    def _qubit(self, _, scope, owed, depth):
        if self.chance(0.15):
            return f"new({self.write('bit', scope, owed, depth)})"
        if self.chance(0.4):
            turns = [(f"R{axis}({{}}, {{}})", "real", "qubit") for axis in "XYZ" if self.full and not self.clifford]
            return self._binary([("{0}({1})", GATE, "qubit"), *turns], scope, owed, depth)
        gate = self.random.choice(["H", "X", "Y", "Z", "S", "Sdag", "H"] + ["T", "Tdag"] * (not self.clifford))
        return f"{gate}({self.write('qubit', scope, owed, depth)})"

    def _pair(self, _, scope, owed, depth):
        gates = ["CNOT", "CNOT", "SWAP", ""] + ["CZ"] * self.full
        return self._binary([(gate + "({}, {})", "qubit", "qubit") for gate in gates], scope, owed, depth)

    def _int(self, _, scope, owed, depth):
        forms = [("({} + {})", "int", "int"), ("({} - {} // 2)", "int", "int"), ("({} % 5 * ({} % 3))", "int", "int")]
        forms += [("(len({}) + int({}))", LIST, "real"), ("(if {} then 3 else {})", "bit", "int")][: 1 if owed else 2]
        forms += [("min({}, abs({}))", "int", "int"), ("(sum({}) + floor({}))", LIST, "real")]
        forms += [("(random_int(1 + {} % 2) - ceil({}))", "int", "real"), ("sum(positions({}, {}))", LIST, "bit")]
        forms += [("dot(range(2, 4), [{}, {}])", "int", "int")]
        return self._binary(forms, scope, owed, depth)

    def _real(self, _, scope, owed, depth):
        forms = [
            ("({} / 2 + {})", "int", "real"),
            ("({} - real({}))", "real", "int"),
            ("(0.5 * {} + {})", "real", "int"),
            ("max(sqrt(abs({})), cos({}))", "real", "int"),
            ("atan2({}, exp(sin({})))", "real", "real"),
            ("(sum(fill({} % 3, {})) + 0.5)", "int", "real"),
        ]
        return self._binary(forms, scope, owed, depth)

    def _list(self, _, scope, owed, depth):
        forms = [("push({}, {})", LIST, "bit"), ("[{}, {}]", "bit", "bit"), ("set({}, 0, {})", LIST, "bit")]
        forms += [("slice(concat({}, {}), 1, 2)", LIST, LIST), ("fill(1 + {} % 2, {})", "int", "bit")]
        forms += [("differ(pick({}, [0, 0]), [true, {}])", LIST, "bit")]
        return self._binary(forms, scope, owed, depth)

    def _binary(self, forms, scope, owed, depth):
        text, left, right = self.random.choice(forms)
        return text.format(*self._two(left, right, scope, owed, depth))
