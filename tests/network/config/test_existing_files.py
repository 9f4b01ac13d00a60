"""Files in NetQASM's and SquidASM's formats."""

import dataclasses

import pytest
from netqasm.runtime.interface.config import default_network_config

from qoreo.errors import UsageError
from qoreo.physics.channels import Memory
from qoreo.physics.devices import Device
from tests.network.support import exact, load

PROGRAM = """input Source.flip: bit;
Source.a <~> Sink.b;
Source.(Measure(a) xor flip) ~> Sink.x;
let Sink.differ = x xor Measure(b);
output Sink.differ;
"""
NETQASM = """
nodes:
  - name: "utrecht"
    gate_fidelity: 1.0
    qubits:
      - {id: 0, t1: 4.e+10, t2: 1.e+9}
      - {id: 1, t1: 0, t2: 2.5e+9}
  - name: "gouda"
    hardware: Generic
    gate_fidelity: 0.97
    qubits:
      - {id: 0, t1: 0, t2: 0}
links:
  - {name: fibre, node_name1: "utrecht", node_name2: "gouda", noise_type: Depolarise, fidelity: 0.8}
"""
STACKS = """
device: &device
  num_qubits: 3
  T1: 0
  T2: 5_000
  init_time: 1
  single_qubit_gate_time: 2
  two_qubit_gate_time: 3
  measure_time: 4
  single_qubit_gate_depolar_prob: 0.25
  two_qubit_gate_depolar_prob: 0.
stacks:
  - {name: Source, qdevice_typ: generic, qdevice_cfg: {<<: *device}}
  - {name: Sink, qdevice_typ: generic, qdevice_cfg: {dummy: null}}
links:
  - stack1: Source
    stack2: Sink
    typ: depolarise
    cfg: {fidelity: 0.85, prob_success: 0.4, t_cycle: 10.}
"""
DEPOLARISING = "depolarise\n    cfg: {fidelity: 0.85, prob_success: 0.4, t_cycle: 10.}"


@pytest.fixture
def application(tmp_path):
    (tmp_path / "roles.yaml").write_text("source: 'utrecht'\nsink: 'gouda'")
    (tmp_path / "source.yaml").write_text("flip: 1")
    return tmp_path


def test_a_netqasm_application_folder(application):
    found = load(application, PROGRAM, NETQASM)
    device = found.physics.device("Source")
    assert (device.qubits, device.memories, found.warnings) == (2, (Memory(4e10, 1e9), Memory(0, 2.5e9)), ())
    assert found.physics.device("Sink").two_qubit_fidelity == 0.97
    # The mixed part, of weight 0.2, gives different bits half of the time; the input then flips that.
    assert exact(found).probability({"Sink.differ": 0}) == pytest.approx(0.1)


def test_the_network_file_and_options_come_before_the_files_beside_it(application):
    assert load(application, PROGRAM, NETQASM + "inputs: {Source: {flip: 0}}").inputs == {"Source.flip": 0}
    assert load(application, PROGRAM, NETQASM, inputs={"Source.flip": 0}).inputs == {"Source.flip": 0}
    assert load(application, PROGRAM, NETQASM + "roles: {Source: gouda, Sink: utrecht}").nodes["Sink"].name == "utrecht"


def test_an_input_that_the_program_lacks_is_named(application):
    (application / "source.yaml").write_text("flip: 1\nlabel: some text")
    (application / "sink.yaml").write_text("theta: 0.5")
    first, second = load(application, PROGRAM, NETQASM).warnings
    assert (first.span.line, "no input `Source.label`" in first.message) == (2, True)
    assert "sink.yaml is not read" in second.message


@pytest.mark.parametrize(
    ("file", "text"), [("roles.yaml", "sink: gouda\nsource: utrect"), ("source.yaml", "\nflip: 7")]
)
def test_a_mistake_beside_the_network_is_reported_in_its_own_file(application, file, text):
    (application / file).write_text(text)
    with pytest.raises(UsageError, match=f"{file}:2:"):
        load(application, PROGRAM, NETQASM)


def test_netqasms_own_default_network_lists_each_link_twice(tmp_path):
    def plain(pairs):
        return {key: getattr(value, "value", value) for key, value in pairs}

    network = dataclasses.asdict(default_network_config(["source", "sink"]), dict_factory=plain)
    found = load(tmp_path, PROGRAM, network)
    assert (len(network["links"]), len(found.network.links), found.warnings) == (2, 1, ())


def test_stacks(tmp_path):
    found = load(tmp_path, PROGRAM, STACKS + "shots: 9")
    assert found.physics.device("Source") == Device(3, "generic", Memory(0, 5000), (), 1, 0.75, 1, (0, 0), 1, 2, 3, 4)
    assert found.physics.device("Sink") == Device(
        2, "generic", Memory(1e10, 1e9), (), 1, 1, 0.99, (0, 0), 1e4, 1e3, 1e5, 1e4
    )
    link = found.physics.link("Source", "Sink")
    assert (*link.errors, link.success_probability, link.attempt_time) == pytest.approx((0.05, 0.05, 0.05, 0.4, 10))
    assert (found.shots, found.warnings) == (9, ())


@pytest.mark.parametrize(
    ("link", "phase_flips", "success", "time"),
    [
        ("perfect", 0, 1, 1000),
        ("perfect\n    cfg: {state_delay: 5}", 0, 1, 5),
        ("Depolarize\n    cfg: {fidelity: 1, prob_success: 1, length: 2}", 0, 1, 10_000),
        # 10 dB in each arm, and half of the Bell states.
        ("heralded\n    cfg: {length: 100, p_loss_length: 0.2, visibility: 0.9}", 0.05, 0.005, 500_000),
        ("heralded-double-click\n    cfg: {length: 0, p_loss_init: 0.5, detector_efficiency: 0.8}", 0, 0.08, 0),
    ],
)
def test_kinds_of_link(tmp_path, link, phase_flips, success, time):
    found = load(tmp_path, PROGRAM, STACKS.replace(DEPOLARISING, link)).physics.link("Source", "Sink")
    assert (*found.errors, found.success_probability, found.attempt_time) == pytest.approx(
        (0, 0, phase_flips, success, time)
    )


def heralded(folder, cfg, **options):
    found = load(folder, PROGRAM, STACKS.replace(DEPOLARISING, f"heralded\n    cfg: {{{cfg}}}"), **options)
    assert not found.warnings
    return found.physics.link("Source", "Sink")


@pytest.mark.parametrize(
    ("cfg", "success", "fidelity"),
    [
        ("p_loss_init: 0.889, dark_count_probability: 1.4e-5, visibility: 0.89", 5.82127e-3, 0.944332),
        ("p_loss_init: 0.99949, dark_count_probability: 1.5e-7, visibility: 0.9", 1.23072e-7, 0.948309),
    ],
)
def test_the_links_of_trapped_ions_and_of_colour_centres(tmp_path, cfg, success, fidelity):
    link = heralded(tmp_path, f"length: 1 km, speed_of_light: 214_000, {cfg}")
    assert (link.success_probability, link.fidelity) == pytest.approx((success, fidelity), rel=5e-6)
    assert (link.herald_time, link.latency) == pytest.approx((1e9 / 214_000, 0))


def test_equal_arms_and_perfect_emission_change_nothing(tmp_path):
    arms = "length_A: 5, length_B: 5000 m, p_loss_length_A: 0.2, p_loss_length_B: 0.2, emission_fidelity: 1"
    link = heralded(tmp_path, f"{arms}, num_multiplexing_modes: 1, emission_duration_A: 0, num_resolving: true")
    assert link == heralded(tmp_path, "length: 10, p_loss_length: 0.2") and link.herald_time == 50_000


def test_a_heralded_link_takes_overrides_of_its_fibre_and_of_its_state(tmp_path):
    assert heralded(tmp_path, "length: 1", overrides={"links.length": 80}).success_probability == pytest.approx(0.005)
    assert heralded(tmp_path, "length: 1", overrides={"links.fidelity": 0.8}).fidelity == pytest.approx(0.8)


@pytest.mark.parametrize(("overrides", "time"), [({}, 140), ({"links.latency": 100}, 860)])
def test_each_request_costs_a_round_trip(tmp_path, overrides, time):
    program = "for i in 0..4 { Source.a <~> Sink.b; let Source._ = Measure(a); let Sink._ = Measure(b); }"
    network = {
        "stacks": [
            {"name": x, "qdevice_typ": "generic", "qdevice_cfg": {"measure_time": 0}} for x in ("Source", "Sink")
        ],
        "links": [{"stack1": "Source", "stack2": "Sink", "typ": "perfect", "cfg": {"state_delay": 15}}],
        "clinks": [{"stack1": "sink", "stack2": "source", "typ": "default", "cfg": {"delay": 10}}],
    }
    assert 4 * load(tmp_path, program, network, overrides=overrides).physics.link("Source", "Sink").mean_time == time


def test_an_nv_device_ignores_the_keys_of_a_generic_one(tmp_path):
    text = STACKS.replace("generic, qdevice_cfg: {dummy: null}", "nv, qdevice_cfg: {T1: 1e3, T2: 1e3, carbon_T2: 2 s}")
    found = load(tmp_path, PROGRAM, text)
    assert found.physics.device("Sink").every_memory == (Memory(1e9, 3e8), Memory(1.5e11, 2e9))
    (warning,) = found.warnings
    assert "have no effect, here or in SquidASM" in warning.message and warning.span.line == 14


@pytest.mark.parametrize(
    ("clink", "latency"), [("instant", 0), ("default, cfg: {delay: 5e3}", 5e3), ("default, cfg: {length: 10}", 5e4)]
)
def test_classical_links(tmp_path, clink, latency):
    found = load(tmp_path, PROGRAM, STACKS + f"clinks: [{{stack1: Sink, stack2: Source, typ: {clink}}}]")
    assert found.physics.latency("Source", "Sink") == pytest.approx(latency)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        (DEPOLARISING, "heralded-single-click", 18, "cannot honour `typ: heralded-single-click`"),
        (DEPOLARISING, "heralded\n    cfg: {length_A: 1, length_B: 2}", 19, "honour `length_B`"),
        (DEPOLARISING, "heralded\n    cfg: {length: 1, p_loss_init_A: 0.1}", 19, "honour `p_loss_init_A`"),
        (
            DEPOLARISING,
            "heralded\n    cfg: {length: 1, dark_count_probability: 0.1, num_resolving: yes}",
            19,
            "`num_res",
        ),
        (DEPOLARISING, "heralded\n    cfg: {visibility: 1}", 19, "`length` is missing"),
        (DEPOLARISING, "heralded\n    cfg: {length: 1, emission_fidelity: 0.9}", 19, "honour `emission_fidelity`"),
        (DEPOLARISING, "heralded\n    cfg: {length: 1e9}", 19, "never makes a pair"),
        ("fidelity: 0.85", "fidelity: 2", 19, "from 0 to 1"),
        (", t_cycle: 10.", "", 19, "`t_cycle` or `length` is missing"),
        ("t_cycle: 10.", "t_cycle: 10, length: 1", 19, "not both"),
        ("T2: 5_000", "T2:", 5, "`T2` has no value"),
        ("fidelity: 0.85", "fidelty: 0.85", 19, "did you mean `fidelity`?"),
        ("stack2: Sink", "stack2: Snik", 17, "did you mean `Sink`?"),
        ("stacks:", "staks:", 12, "did you mean `stacks`?"),
    ],
)
def test_what_is_wrong_or_cannot_be_honoured_is_named(tmp_path, old, new, line, words):
    with pytest.raises(UsageError) as caught:
        load(tmp_path, PROGRAM, STACKS.replace(old, new))
    (found,) = (each.to_json() for each in caught.value.diagnostics)
    assert found["line"] == line and words in found["message"]


@pytest.mark.parametrize(
    ("old", "key"),
    [("num_qubits: 3", "num_comm_qubits"), ("num_qubits: 3", "host_latency"), ("fidelity: 0.85", "random_bell_state")],
)
def test_a_setting_without_effect_is_named(tmp_path, old, key):
    added = f"{old}\n  {key}: 1" if "qubits" in old else f"{old}, {key}: True"
    (warning,) = load(tmp_path, PROGRAM, STACKS.replace(old, added)).warnings
    assert f"`{key}` has no effect" in warning.message


def test_settings_that_say_the_same_twice_or_are_overruled_are_accepted(tmp_path):
    arms = "heralded\n    cfg: {length: 2, p_loss_init: 0.9, p_loss_init_A: 0.5, p_loss_init_B: 0.5, p_loss_length: 0}"
    deployment = load(tmp_path, PROGRAM, STACKS.replace(DEPOLARISING, arms))
    assert [link.success_probability for link in deployment.physics.links.values()] == [0.5**2 / 2]
    assert any("`p_loss_init` has no effect" in each.message for each in deployment.warnings)
    deployment = load(tmp_path, PROGRAM, STACKS.replace("t_cycle: 10.", "t_cycle: 5 us, length: 1"))
    assert [link.attempt_time for link in deployment.physics.links.values()] == [5000]
