"""Clocks, deadlines, blocks of pairs and random waits, against closed forms."""

import math
from random import Random

import pytest
from pytest import approx

from qoreo.errors import RunError
from qoreo.physics.channels import Memory
from qoreo.physics.devices import Device
from qoreo.physics.links import Link
from qoreo.physics.model import Physics
from qoreo.simulator import sample as sampling
from qoreo.simulator.quantiles import Quantiles
from qoreo.simulator.sample import sample
from qoreo.simulator.simulate import simulate
from tests.cases import assert_sampled_from
from tests.simulator.running import checked, exact, value_of
from tests.simulator.test_noise import INSTANT, WAITING, T, link, remembering

PAIR = "A.a <~> B.b; let A._ = Measure(a); let B._ = Measure(b);"
TRY = "A.(a, ok) <~> B.(b, ok) within {}; let A._ = Measure(a); let B._ = Measure(b);"
BOTH = "together {} {{ A.a <~> B.b; A.c <~> C.d; }}"
MEASURED = "let A._ = (Measure(a), Measure(c)); let B._ = Measure(b); let C._ = Measure(d);"


def star(p=1.0, times=(1.0, 1.0), hub=None, **memory):
    links = {
        ("A", end): Link(("A", end), success_probability=p, attempt_time=t) for end, t in zip("BC", times, strict=True)
    }
    devices = dict.fromkeys("BC", Device(**INSTANT)) | {"A": hub or Device(memory=Memory(**memory), **INSTANT)}
    return Physics(devices, links)


def mean_decay(p, each):
    """The mean of `each` to the power of the number of attempts."""
    return p * each / (1 - (1 - p) * each)


def assert_flipped(distribution, contrast):
    error = distribution.errors[1,]
    assert 0 < error <= 0.002
    assert distribution.probabilities[1,] == approx((1 - contrast) / 2, abs=5 * error)


def assert_time(counts, mean):
    value, error = counts.timing.mean_ns
    assert value == approx(mean, abs=5 * error)
    assert error < mean / 10


def test_a_clock_runs_without_decay_and_keeps_branches_apart():
    program = """def time(x: bit) -> real = now();
        let A._ = (coin(), coin(), coin()); let A._ = if random_bit(0.25) then wait(5) else 0.0;
        let A.bits = (random_bit(0.5), random_bit(0.5), random_bit(0.5)); let A.t = time(false); output A.t, A.bits;"""
    distribution = simulate(checked(program), physics=Physics({"A": Device(**INSTANT)}))
    assert distribution.probability({"A.t": 5.0}) == approx(0.25)
    assert value_of("let _ = Measure(H(new(0))) in wait(1 / 3)") == {101_000 + 1 / 3: 1}


@pytest.mark.parametrize("time", ["0 - x", "x * 1e308 * 10"])
def test_a_wait_is_finite_and_not_negative(time):
    with pytest.raises(RunError) as error:
        exact(f"let A.x = 1.0 + real(coin());\nlet A._ = wait({time});")
    assert ":2:" in str(error.value.span)


def test_requests_heralds_and_pairs_on_one_link():
    physics = link(devices=remembering(t2=100), attempt_time=10, request_time=3, herald_time=20)
    program = """together { A.a <~> B.b; A.c <~> B.d; } let A.t = now(); let A._ = Measure(c); let B._ = Measure(d);
        A.(Measure(H(a))) ~> B.m; let B.r = m xor Measure(H(b)); output A.t, B.r;"""
    assert exact(program, physics)[26.0, 1] == approx((1 - math.exp(-0.33)) / 2)


@pytest.mark.parametrize(("cutoff", "times"), [("", (7.0, 2.0)), ("cutoff 5", (7.0, 7.0)), ("cutoff 3", (7.0, 7.0))])
def test_who_waits_for_whom_in_a_block(cutoff, times):
    program = f"{BOTH.format(cutoff)} let A.t = now(); let B.t = now(); {MEASURED} output A.t, B.t;"
    assert exact(program, star(times=(2, 7))) == {times: 1}


def test_a_wait_that_no_qubit_sits_through_stays_exact():
    physics = link(devices=remembering(t2=T), success_probability=1e-7)
    distribution = simulate(
        checked(f"{PAIR} let B._ = wait(1); {PAIR}" + WAITING.format("H", "let A._ = wait(1e6);")), physics=physics
    )
    assert distribution.probabilities[1,] == approx((1 - math.exp(-1)) / 2, abs=1e-12)
    assert not (distribution.draws or distribution.errors or distribution.caveats())


@pytest.mark.parametrize("p", [0.1, 1e-7])
def test_decay_during_a_random_wait(p):
    physics = link(devices=remembering(t2=T), success_probability=p, attempt_time=2 * p * T)
    program, contrast = checked(WAITING.format("H", PAIR)), mean_decay(p, math.exp(-2 * p))
    distribution = simulate(program, physics=physics)
    assert_flipped(distribution, contrast)
    assert "Not exact" in repr(distribution) and "±" in repr(distribution) and distribution.draws < 500
    counts = sample(program, {}, 400, 1, physics)
    assert_sampled_from(counts.tally, {(0,): (1 + contrast) / 2, (1,): (1 - contrast) / 2})
    assert_time(counts, 2 * T)


def test_decay_while_waiting_for_a_message_from_one_who_waited():
    physics = Physics({"C": Device(memory=Memory(t2=10), **INSTANT)}, star(0.1).links)
    program = f"let C.q = H(new(0)); {PAIR} A.true ~> C._; let C.r = Measure(H(q)); output C.r;"
    assert_flipped(simulate(checked(program), physics=physics), mean_decay(0.1, math.exp(-0.1)))


def test_a_budget_that_falls_short_is_named():
    physics = link(devices=remembering(t2=T), success_probability=0.1, attempt_time=0.2 * T)
    assert "short of 0.002" in repr(simulate(checked(WAITING.format("H", PAIR)), physics=physics, budget=10_000))


def test_a_rare_success_keeps_its_own_branch():
    physics = link(devices=remembering(t2=2), success_probability=1e-7, attempt_time=1)
    program = checked(WAITING.format("H", TRY.format(3)) + "output A.ok;")
    distribution = simulate(program, physics=physics, given={"A.ok": 1})
    assert distribution.given_probability == approx(3e-7)
    contrast = sum(math.exp(-k / 2) for k in (1, 2, 3)) / 3
    assert distribution.probabilities[1, 1] == approx((1 - contrast) / 2, abs=5 * distribution.errors[1, 1])
    assert simulate(program, given={"A.ok": 0}).given_probability == 0


def test_a_clock_that_is_read_after_a_random_wait():
    distribution = simulate(checked(f"{PAIR} let A.late = now() > 10; output A.late;"), physics=star(0.1))
    assert_flipped(distribution, 1 - 2 * 0.9**10)


@pytest.mark.parametrize("gate", ["q", "Z(Z(q))"])
def test_the_rounds_of_a_loop_have_waits_of_their_own(gate):

    loop = f"while A.(random_bit(0.3)) {{ {PAIR} let A.q = {gate}; }}"
    distribution = simulate(checked(WAITING.format("H", loop)), physics=star(0.1, t2=10))
    assert_flipped(distribution, 0.7 / (1 - 0.3 * mean_decay(0.1, math.exp(-0.1))))


def test_retries_whose_success_depends_on_the_waits():
    """A round is kept if its first pair has not flipped, and that favours the rounds in which little has decayed."""
    attempt = f"let A.(p, q) = (H(new(0)), H(new(0))); {PAIR} let A.(bad, r) = (Measure(H(p)), Measure(H(q)));"
    program = f"let A.(bad, r) = (true, false); while A.bad {{ {attempt} }} output A.r;"
    one, two = (mean_decay(0.2, math.exp(-rate)) for rate in (0.1, 0.2))
    assert_flipped(simulate(checked(program), physics=star(0.2, t2=10)), (one + two) / (1 + one))


@pytest.mark.parametrize("decaying", "BC")
def test_retries_whose_success_depends_on_which_pair_is_last(decaying):
    """One end's qubits decay only while the hub waits for the other end's pair."""
    attempt = f"""{BOTH.format("")} {MEASURED} let {decaying}.(p, q) = (H(new(0)), H(new(0))); A.0 ~> B._; A.0 ~> C._;
        let {decaying}.(bad, r) = (Measure(H(p)) or random_bit(0.1), Measure(H(q)));"""
    program = f"let {decaying}.(bad, r) = (true, false); while {decaying}.bad {{ {attempt} }} output {decaying}.r;"
    physics = star(0.5)
    physics = Physics({**physics.devices, decaying: Device(memory=Memory(t2=0.01), **INSTANT)}, physics.links)
    # It waits a third of the time. Half of those rounds are then kept, and half of these have flipped.
    found = simulate(checked(program), physics=physics, budget=300_000)
    assert found.probabilities[1,] == approx((1 / 12) / (2 / 3 + 1 / 6), abs=5 * found.errors[1,])
    assert found.errors[1,] < 0.012


@pytest.mark.parametrize(("p", "times", "waits"), [(0.99, (1, 1), 0.01), (0.999, (1, 1), 0.001), (0.5, (9, 1), 0.5**9)])
def test_a_wait_too_rare_to_be_drawn_is_in_the_error(p, times, waits):
    physics = star(p, times, t2=0.01)
    physics = Physics(physics.devices, {**physics.links, ("A", "B"): Link(("A", "B"), attempt_time=times[0])})
    program = f"""{BOTH.format("")} let A._ = Measure(c); let C._ = Measure(d);
        B.(Measure(H(b))) ~> A.m; let A.r = m != Measure(H(a)); output A.r;"""
    found = simulate(checked(program), physics=physics)
    assert 0 < found.errors[0,] <= 0.002
    assert found.probabilities[0,] == approx(1 - waits / 2, abs=4 * found.errors[0,])


def test_a_qubit_that_sits_through_many_deadlines():
    """Its branches are thinned to a few waiting times, and that choice is as evenly spread as the waits are."""
    loop = f"let A.ok = false; while A.(not ok) {{ {TRY.format(2)} }}"
    found = simulate(checked(WAITING.format("H", loop)), physics=star(0.3, t2=5))
    assert_flipped(found, mean_decay(0.3, math.exp(-0.2)))
    assert found.draws < 200


def test_the_chance_of_a_match_rests_on_all_draws():
    program = checked(f"{PAIR} let A.late = now() > 30; output A.late;")
    found = simulate(program, physics=star(0.1), given={"A.late": 1}, budget=100_000)
    assert found.given_probability == approx(0.9**30, abs=5 * found.given_error)
    assert found.given_error < 0.005


def test_quantiles_cover_a_square_evenly():
    quantiles = Quantiles(Random(1))
    for across, down in ((64, 1), (8, 8), (2, 32)):
        assert len({(int(quantiles.at(i, 0) * across), int(quantiles.at(i, 1) * down)) for i in range(64)}) == 64
    for dimension in (2, 7, 100):
        assert len({int(quantiles.at(i, dimension) * 64) for i in range(64)}) == 64


def test_retrying_a_poor_link_costs_no_more_than_a_good_one():
    program = f"let A.ok = false; while A.(not ok) {{ {TRY.format(0)} }} output A.ok;"
    assert exact(program, star(1e-7), budget=100_000) == approx({1: 1})


@pytest.mark.parametrize("one_by_one", [False, True])
def test_the_time_of_shots(one_by_one, monkeypatch):
    if one_by_one:
        monkeypatch.setattr(sampling, "_allowances", lambda *_: ())
    shots = 300 if one_by_one else 100_000
    counts = sample(checked(BOTH.format("") + MEASURED), {}, shots, 1, star(0.1))
    assert_time(counts, 2 / 0.1 - 1 / (1 - 0.9**2))
    counts = sample(checked(TRY.format(5) + "output A.ok;"), {}, shots, 1, star(0.2), given={"A.ok": 1})
    assert counts.timed_shots is None and counts.all_shots == shots and list(counts.tally) == [(1,)]
    assert counts.timing.others.mean == approx(5)
    assert_time(counts, sum(k * 0.2 * 0.8 ** (k - 1) for k in range(1, 6)) / (1 - 0.8**5))
    assert counts.rate_hz == approx(0.2e9, abs=5 * counts.rate_hz_error)


def test_a_long_program_is_timed_by_fewer_shots_and_says_so(monkeypatch):
    monkeypatch.setattr(sampling, "_STEPS_FOR_TIMES", 100_000)
    program = checked("repeat 400 { let A._ = if random_bit(0.5) then wait(1) else wait(1.02); }")
    counts = sample(program, {}, 10**9, 1)
    assert counts.timed_shots < 10**6 and "further shots" in repr(counts)
    assert counts.timing.mean_ns.error == approx(0.2 / counts.timed_shots**0.5, rel=0.1)
    assert_time(counts, 404)


@pytest.mark.parametrize("p", [1.0, 0.25])
def test_the_time_of_a_long_loop(p):
    """A round is a pair, then 10 at A or else 0, which overlaps with 4 at B."""
    body = f"{PAIR} let A._ = if random_bit(0.3) then wait(10) else 0.0; let B._ = wait(4);"
    program = checked(
        f"repeat 2000 {{ {body} }} let A.r = random_bit(0.5); let A._ = if r then wait(900) else 0.0; output A.r;"
    )
    counts = sample(program, {}, 10**4, 1, star(p), given={"A.r": 1})
    assert_time(counts, 2000 * (1 / p + 0.3 * 10 + 0.7 * 4) + 900 - 0.7 * 4)
    assert counts.timing.mean_ns.error < 50
