"""Decides whether procs implement their specifications, by comparing the two as quantum channels."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeAlias

from qoreo.errors import DiagnosedError, RunError
from qoreo.externs.supply import NO_FUNCTIONS, Functions
from qoreo.limits import room_to_recurse
from qoreo.physics.model import Physics
from qoreo.simulator.averaging import BUDGETS
from qoreo.simulator.budget import DEFAULT_BUDGET, Advice, Budget, OverBudget, TooLarge
from qoreo.simulator.terms import Callees, Term, functions_of
from qoreo.simulator.truncation import NOTABLE_DRIFT
from qoreo.syntax import core
from qoreo.syntax import expressions as e
from qoreo.syntax.printer import print_expr
from qoreo.syntax.types import QUBIT, Type, is_data
from qoreo.verify.arguments import Arguments, Cases, NoExamples, cases_for, coordinates, numbers_in, variations
from qoreo.verify.channels import Choi, QuantumChannel, leaves
from qoreo.verify.counterexamples import describe, telling_input
from qoreo.verify.search import Finished, Search, Trace
from qoreo.verify.verdicts import Counterexample, Placement, Verdict, Verification

TOLERANCE = 1e-9  # on the trace distance of two Choi states

# Puts a proc on the actors of one of its calls, with any repeaters added to its actors.
Place: TypeAlias = Callable[[core.Procedure, tuple[str, ...]], tuple[core.Procedure, Physics]]

_ADVICE = Advice("verify its parts, or test it with `qoreo simulate --shots N` or `qoreo deploy`", "verify its parts")

# Shares of the budget. A specification may recurse for ever on a sample that it was not meant for, such as a negative
# count. A case that the search adds may be far larger than any that the proc was meant for.
_SHARE_PER_SAMPLE, _SHARE_PER_FURTHER_CASE, _SHARE_OF_SEARCH = 100, 400, 4

_LARGE = 100  # an argument above this magnifies the rounding errors of the angles that are computed from it


@room_to_recurse()
def verify(
    choreography: core.Choreography,
    place: Place | None = None,
    budget: int = DEFAULT_BUDGET,
    externs: Functions = NO_FUNCTIONS,
) -> Verification:
    """With `place`, it also gives each proc's fidelity wherever the program calls it. `budget` is for each proc."""
    functions = functions_of(choreography.definitions, externs)
    definitions = {definition.name: definition for definition in choreography.definitions}
    verifiers = [
        _Verifier(each, definitions, functions, budget) for each in choreography.procedures if each.specification
    ]
    verdicts = tuple(verifier.verdict(place) for verifier in verifiers)
    unspecified = tuple(each.name for each in choreography.procedures if not each.specification)
    return Verification(verdicts, unspecified, (), choreography.unchecked, tuple(externs))


class _Verifier:
    def __init__(
        self,
        procedure: core.Procedure,
        definitions: Mapping[str, e.Definition],
        functions: Callees,
        steps: int,
    ) -> None:
        self._procedure, self._definitions, self._functions, self._steps = procedure, definitions, functions, steps
        self._results = _result_names(procedure)
        self._budget = Budget(steps, _ADVICE)
        self._specified = QuantumChannel(_specification(procedure), functions, Physics(), self._budget)
        self._actual = QuantumChannel(procedure, functions, Physics(), self._budget)
        self._spent = self._dearest = self._passed_over = 0
        self._expected: dict[Arguments, Choi] = {}
        self._fidelity, self._distance, self._drift = 1.0, 0.0, 0.0
        self._worst: tuple[Arguments, Choi, Choi | RunError] | None = None
        self._typical: list[Arguments] = []  # the cases whose fidelity on the network counts

    def verdict(self, place: Place | None) -> Verdict:
        verdict = Verdict(self._procedure.name, str(self._procedure.span), ok=False)
        if code := [type_ for _, type_ in self._results if type_ is not QUBIT and not is_data(type_)]:
            return replace(verdict, problem=f"it returns code, of type {code[0]}, which cannot be compared")
        try:
            cases = cases_for(self._procedure, self._definitions)
            doubt = self._try_cases(cases)
        except (NoExamples, TooLarge) as error:
            return replace(verdict, problem=str(error))
        except RunError as error:
            return replace(verdict, problem=f"its specification fails: {error}")
        verdict = replace(verdict, cases=len(self._expected), passed_over=self._passed_over, sampled=cases.sampled)
        if self._worst:
            fidelity = None if isinstance(self._worst[2], RunError) else round(self._fidelity, 12)
            verdict = replace(
                verdict, ideal_fidelity=fidelity, counterexample=self._counterexample(cases, *self._worst)
            )
        elif doubt:
            return replace(verdict, problem=doubt)
        else:
            verdict = replace(verdict, ok=True, ideal_fidelity=1.0)
        if place is None:
            return verdict
        return replace(verdict, placements=tuple(self._placement(place, call) for call in self._procedure.calls))

    def _try_cases(self, cases: Cases) -> str:
        """Looks for the worst case. Gives the reason, if there is one, why finding none would not be enough."""
        traces = {arguments: Trace() for arguments in cases.cases}
        failures = self._expect(cases, traces)
        self._typical, self._spent = list(self._expected), 0
        for arguments in self._typical:
            actual = self._run(self._actual, arguments, traces[arguments], self._steps - self._spent)
            if isinstance(actual, TooLarge):
                raise actual
            self._compare(arguments, actual, TOLERANCE)
            if isinstance(actual, RunError):
                break
        if self._worst:
            return ""
        allowed = max(self._steps // _SHARE_PER_FURTHER_CASE, 4 * self._dearest)
        self._spent = 0
        outcomes = [self._run(self._actual, each, traces[each], allowed) for each in failures]
        fails_alike = all(isinstance(each, RunError) for each in outcomes)
        stuck = self._search(cases, traces, allowed) if cases.sampled else []
        if len(failures) > len(traces) * (4 / 5 if fails_alike else 1 / 2):
            error = next(iter(failures.values()))
            return f"its specification fails on {len(failures)} of {len(traces)} cases, so too few are left: {error}"
        if stuck:
            expr = stuck[0].expr
            return (
                f"`{print_expr(expr)}` at {expr.span} depends on the arguments, but came out the same for all that "
                "could be tried, so the other way is untested. If it cannot differ, remove it"
            )
        if self._drift > NOTABLE_DRIFT:
            return f"over so many rounds, rounding may hide a difference of about {self._drift:.1e}"
        return ""

    def _expect(self, cases: Cases, traces: Mapping[Arguments, Trace]) -> dict[Arguments, RunError]:
        """Works out what the specification does. Gives the cases on which it fails, of which it asks nothing."""
        failures = {}
        for arguments, trace in traces.items():
            left = self._steps - self._spent
            allowed = min(left, self._steps // _SHARE_PER_SAMPLE) if cases.sampled else left
            result = self._run(self._specified, arguments, trace, allowed)
            if isinstance(result, Choi):
                self._expected[arguments] = result
            elif isinstance(result, TooLarge) and not (isinstance(result, OverBudget) and allowed < left):
                raise result
            else:
                failures[arguments] = result
        if not self._expected:
            raise next(iter(failures.values()))
        self._passed_over = len(failures)
        return failures

    def _search(self, cases: Cases, traces: Mapping[Arguments, Trace], allowed: int) -> list[Term]:
        """Tries further cases. Gives the comparisons that none of them turns."""

        def run(arguments: Arguments) -> Trace | None:
            if self._worst or self._spent > self._steps // _SHARE_OF_SEARCH:
                raise Finished
            trace, size = Trace(), max((abs(each.value) for each in coordinates(arguments, cases.types)), default=0)
            expected = self._run(self._specified, arguments, trace, allowed)
            actual = expected if isinstance(expected, TooLarge) else self._run(self._actual, arguments, trace, allowed)
            overflows = size > _LARGE and isinstance(actual, RunError) and "overflow" in actual.message
            if isinstance(actual, TooLarge) or isinstance(expected, RunError) or overflows:
                self._passed_over += 1
                return trace if isinstance(expected, RunError) and not isinstance(expected, TooLarge) else None
            self._expected[arguments] = expected
            self._compare(arguments, actual, TOLERANCE * min(max(size / _LARGE, 1), 1000) ** 2)
            return trace

        search = Search(cases, run)
        for arguments, trace in traces.items():
            search.add(arguments, trace)
        self._spent, numbers = 0, numbers_in(self._procedure, self._definitions)
        search.explore(variations([self._typical[len(self._typical) // 2], self._typical[-1]], cases.types, numbers))
        self._typical += [each for each in search.novel if each in self._expected and each not in traces]
        return search.stuck()

    def _run(self, channel: QuantumChannel, arguments: Arguments, trace: Trace, steps: int) -> Choi | RunError:
        self._budget.left = steps
        try:
            choi = channel.choi(arguments, trace.observe)
            self._dearest = max(self._dearest, steps - self._budget.left)
            return choi
        except RunError as error:
            return error.with_traceback(None)
        finally:
            self._spent += steps - max(self._budget.left, 0)

    def _compare(self, arguments: Arguments, actual: Choi | RunError, tolerance: float) -> None:
        expected, distance = self._expected[arguments], math.inf
        if isinstance(actual, Choi):
            self._fidelity, distance = min(self._fidelity, expected.fidelity(actual)), expected.distance(actual)
            self._drift = max(self._drift, expected.drift, actual.drift)
            tolerance += expected.drift + actual.drift
        if distance > max(tolerance, self._distance) * 1.001:
            self._worst, self._distance = (arguments, expected, actual), distance

    def _counterexample(
        self, cases: Cases, arguments: Arguments, expected: Choi, actual: Choi | RunError
    ) -> Counterexample:
        if isinstance(actual, RunError):
            example = self._counterexample(cases, arguments, expected, Choi(expected.references, {}))
            return replace(example, actual=f"an error: {actual}", distance=None)
        states, expected, actual = telling_input(expected, actual)
        values, kets = dict(zip(cases.names, map(print_expr, arguments), strict=True)), iter(states)
        names = [
            name for port in self._procedure.parameters for name, _ in leaves(f"{port.actor}.{port.name}", port.type)
        ]
        return Counterexample(
            {name: values.get(name) or next(kets) for name in names},
            describe(expected, self._results),
            describe(actual, self._results),
            float(f"{expected.distance(actual):.6g}"),
        )

    def _placement(self, place: Place, call: tuple[str, ...]) -> Placement:
        try:
            placed, physics = place(self._procedure, call)
            channel = QuantumChannel(placed, self._functions, physics, Budget(self._steps, _ADVICE))
            steps = BUDGETS * self._steps // len(self._typical)
            cases = [channel.fidelity(each, self._expected[each], steps) for each in self._typical]
        except DiagnosedError as error:
            return Placement(call, (), None, error.diagnostics[0].message)
        except RunError as error:
            return Placement(call, (), None, str(error))
        fidelity, standard_error, draws = min(cases)
        return Placement(call, placed.actors[len(call) :], round(fidelity, 11), error=standard_error, draws=draws)


def _specification(procedure: core.Procedure) -> core.Procedure:
    """The proc's `implements`, as a proc with the same parameters and results, all at one actor."""
    assert procedure.specification is not None
    actor, span = "", procedure.specification.span
    parameters = tuple(replace(port, actor=actor, name=f"{port.actor}.{port.name}") for port in procedure.parameters)
    results = tuple(replace(port, actor=actor) for port in procedure.results)
    arguments, patterns = tuple(e.Var(port.name) for port in parameters), tuple(e.Bind(port.name) for port in results)
    call = e.Apply(procedure.specification, arguments[0] if len(arguments) == 1 else e.TupleOf(arguments), span=span)
    body = core.Let(actor, e.pattern_of(patterns, span), None, call, span=span)
    return replace(procedure, actors=(actor,), parameters=parameters, body=(body,), results=results)


def _result_names(procedure: core.Procedure) -> list[tuple[str, Type]]:
    """Results have no names of their own, so each goes by its actor and its type, such as `B.qubit`."""
    parts = [(port.actor, type_) for port in procedure.results for _, type_ in leaves("", port.type)]
    return [(f"{actor}.{type_}", type_) for actor, type_ in parts]
