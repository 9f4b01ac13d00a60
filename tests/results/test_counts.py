"""Counting shots, their intervals, and histograms that stay readable."""

import csv
import io
import json
import random

import pytest
from scipy import stats

from qoreo.display.labels import show_value
from qoreo.results.counts import Counts
from qoreo.results.estimates import mean, proportion
from qoreo.units import duration


def random_bits(generator, length):
    return tuple(generator.getrandbits(1) for _ in range(length))


def test_json_lists_each_outcome_once_with_arrays_for_tuples():
    counts = Counts(["A.x", "B.y"], [(1, (0, 1)), (0, ()), (1, (0, 1))])
    assert counts.to_json() == [
        {"outputs": {"A.x": 0, "B.y": []}, "count": 1},
        {"outputs": {"A.x": 1, "B.y": [0, 1]}, "count": 2},
    ]


def test_csv_and_records_hold_the_same_table(tmp_path):
    counts = Counts(["A.x", "B.key"], {(0.5, (0, 1)): 3, (1.5, ()): 1})
    assert counts.to_records() == [
        {"A.x": 0.5, "B.key": [0, 1], "count": 3, "frequency": 0.75},
        {"A.x": 1.5, "B.key": [], "count": 1, "frequency": 0.25},
    ]
    text = counts.to_csv(tmp_path / "counts.csv")
    assert (tmp_path / "counts.csv").read_text() == text
    rows = [{key: json.loads(cell) for key, cell in row.items()} for row in csv.DictReader(io.StringIO(text))]
    assert rows == counts.to_records()


def test_frequency_sums_over_the_other_outputs():
    counts = Counts(["A.x", "B.y"], {(0, (0,)): 1, (0, (1,)): 2, (1, (1,)): 5})
    assert counts.frequency({"A.x": 0}) == 3 / 8
    assert counts.frequency({"B.y": [1]}) == 7 / 8
    with pytest.raises(KeyError, match=r"A\.x, B\.y"):
        counts.frequency({"A.z": 0})


def test_a_small_histogram_has_a_row_per_outcome():
    assert str(Counts(["Bob.r"], {(0,): 750, (1,): 250})).splitlines() == [
        "Bob.r  count",
        "0        750   75.0%  " + "█" * 30,
        "1        250   25.0%  " + "█" * 10,
    ]


@pytest.mark.parametrize(
    ("names", "shot", "expected"),
    [
        (["A.n"], lambda g: (g.randrange(5000),), "more outcomes"),
        ([f"N[{i}].r" for i in range(128)], lambda g: random_bits(g, 128), "N[0].r … N[127].r (128 outputs)"),
        (["A.key", "B.key"], lambda g: (random_bits(g, 10_000),) * 2, "(10,000)"),
        (["A." + "x" * 500], lambda g: (g.random(),), "mean 0."),
        ([], lambda g: (), "no outputs"),
    ],
)
def test_a_histogram_fits_a_screen(names, shot, expected):
    generator = random.Random(1)
    text = str(Counts(names, [shot(generator) for _ in range(60)]))
    assert expected in text
    assert len(text.splitlines()) <= 40
    assert max(map(len, text.splitlines())) <= 100


def test_what_is_left_out_is_accounted_for():
    text = str(Counts(["A.n"], {(n,): 1 + 1000 * (n == 777) for n in range(1000)}))
    assert text.splitlines()[1].startswith("777")
    assert "and 984 more outcomes, in 984 shots (49.2%)" in text


def test_names_stay_text():
    counts = Counts(["<img src=x>\x1b[2J"], [(1,)])
    assert "\x1b" not in str(counts)
    assert "<img" not in counts._repr_html_()
    assert "&lt;img src=x&gt;" in counts._repr_html_()


@pytest.mark.parametrize(("count", "total"), [(0, 10), (1, 1), (3, 10), (747, 1000), (10**6, 10**6)])
def test_a_proportion_has_wilsons_interval(count, total):
    expected = stats.binomtest(count, total).proportion_ci(method="wilson")
    assert proportion(count, total) == pytest.approx((count / total, *expected), abs=1e-7)


@pytest.mark.parametrize("size", [2, 3, 5, 6, 10, 500])
def test_a_mean_has_students_interval(size):
    values = [n * n % 7 for n in range(size)]
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    estimate = mean([(value, values.count(value)) for value in set(values)])
    assert estimate.value == pytest.approx(sum(values) / size)
    assert estimate.high - estimate.low == pytest.approx(expected.high - expected.low, rel=2e-3)


def test_short_texts():
    assert [duration(ns) for ns in (0, 999, 1500, 6.02e5, 2e9)] == ["0 ns", "999 ns", "1.5 µs", "602 µs", "2 s"]
    assert show_value((0, 1, 1), 20) == "[0, 1, 1]"
    assert show_value((0, 1) * 8, 20) == "01" * 8
    assert show_value((0, 1) * 50, 20) == "0101010101010… (100)"
