"""sweep.svg, from points whose results are given."""

import os
import re
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest

from orchestrator.sweep.panels import Panel
from orchestrator.sweep.panels import plot as plot_panels
from orchestrator.sweep.plot import plot
from orchestrator.sweep.points import Point
from qoreo.network.load import load_deployment

NAME = "$x^$ <b>&量.qor"
SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture
def point(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / NAME).write_text("let A.x = 0.5; output A.x;")
    deployment = load_deployment(Path(NAME), shots=2)

    def make(values, *outputs):
        made = Point(values, values, deployment, {})
        if outputs:
            made.finish({"counts": [{"outputs": {"A.x": x}, "count": 1} for x in outputs], "simulated_ns": None})
        return made

    return make


def texts(svg):
    return [each.text.strip() for each in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def bars(svg):
    """The x, and the y of both ends, of each interval of the first curve, in pixels."""
    paths = ElementTree.fromstring(svg).find(".//*[@id='intervals-1-0']")
    ends = [map(float, re.findall(r"[-\d.]+", path.get("d"))) for path in paths]
    return [(x, low, high) for x, low, _, high in ends]


@pytest.mark.parametrize(("keys", "share"), [([1, 2, 5], 0.25), ([1, 10, 1000], 1 / 3), (["c", "a", "b"], 0.5)])
def test_intervals_lie_on_a_linear_a_logarithmic_or_a_listed_axis(point, keys, share):
    points = [point({"k": key}, mean - 0.125, mean + 0.125) for key, mean in zip(keys, [0, 1, 4], strict=True)]
    (x0, low0, high0), (x1, low1, _), (x2, low2, _) = bars(plot(points))
    assert (x1 - x0) / (x2 - x0) == pytest.approx(share, abs=1e-4)
    assert (low1 - low0) / (low2 - low0) == pytest.approx(0.25, abs=1e-4)
    # Student's t is 12.706 for one degree of freedom, and the standard error is 0.125.
    assert (high0 - low0) / (low1 - low0) == pytest.approx(2 * 12.706 * 0.125, rel=1e-3)


def test_values_that_span_decades_get_logarithmic_axes_that_keep_their_zeros():
    pairs = [(1e3, (1, 0.5, 2)), (1e6, (1e-3, 5e-4, 2e-3)), (1e9, (1e-6, 5e-7, 2e-6)), (0, (0, 0, 1e-6))]
    lines = {"bound": lambda x: 1e4 / x}
    svg = plot_panels(Panel("cutoff (ns)", "rate", {"found": pairs}, lines))
    zero, (x0, low0, high0), (x1, low1, high1), (x2, low2, _) = bars(svg)
    assert zero[0] < x0 and x1 - x0 == pytest.approx(x2 - x1, rel=1e-4)
    assert low1 - low0 == pytest.approx(low2 - low1, rel=1e-4) and high0 - low0 == pytest.approx(high1 - low1, rel=1e-4)
    assert {"cutoff", "0", "1 ms", "10⁻⁶", "found", "bound"} <= set(texts(svg)) and "zeros-1-0" in svg
    assert "10⁻⁶" not in texts(plot_panels(Panel("x", "y", {"": pairs}, log="")))


def test_text_stays_text(point):
    svg = plot([point({"k": key, "_n": n}, 0.5, 1.5) for key in ("$a_$", "<i>\x07") for n in (1, 2)])
    assert {NAME, "$a_$", "<i>\ufffd", "_n = 1", "_n = 2"} <= set(texts(svg))


def test_the_same_points_give_the_same_file_whatever_the_settings_of_matplotlib(point):
    points = [point({"k": 1}, 0.5, 1.5), point({"k": 2})]
    plain = plot(points)
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        assert plot(points) == plain
        assert matplotlib.rcParams["text.usetex"]
    assert any(text.startswith("1 of 2 points") for text in texts(plain))


@pytest.mark.parametrize("keys", [[0], [1e-300, 1e299], [1, 10**400], [1.0, float("inf")], [1.0, 1 + 2e-16]])
@pytest.mark.parametrize("outputs", [[0.0], [1e299], [-1e150, 1e150], [1.7e308], [5e-324]])
def test_extreme_numbers_are_drawn_without_a_warning(point, keys, outputs):
    assert "A.x" in texts(plot([point({"k": key}, *outputs) for key in keys]))


def test_the_back_end_of_a_notebook_need_not_be_installed(qoreo, tmp_path):
    (tmp_path / "quiet.qor").write_text("param n: int = 1; let A._ = n;")
    notebook = {**os.environ, "MPLBACKEND": "inline-of-another-environment"}
    assert qoreo("sweep", "quiet.qor", "--vary", "n=1", env=notebook).returncode == 0
    assert "There are no outputs." in texts((tmp_path / "sweep/sweep.svg").read_text())
