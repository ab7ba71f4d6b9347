from collections import Counter

import numpy as np
import pytest

import motifstream
from motifkernels.motif import parse_motifs
from motifstream.analysis.null_models import NULL_MODELS
from motifstream.analysis.significance_table import significance_columns
from motifstream.edges import Edges
from tests.support.twin import columns, random_edges

pytestmark = pytest.mark.filterwarnings("ignore:shifting keeps")


def conversations(seed=0, count=1500):
    """Pairs that trade a few messages in quick succession, at unrelated times."""
    rng = np.random.default_rng(seed)
    edges = [
        (*((src, dst) if turn % 2 else (dst, src)), start + 2 * turn)
        for src, dst, start in random_edges(seed, count, 25, 40_000)
        for turn in range(rng.integers(1, 5))
    ]
    return Edges(*columns(edges)).in_time_order()


def scores(edges, motifs="census", **choices):
    table = motifstream.significance(
        edges.src, edges.dst, edges.time, motifs, **{"delta": 100, "seed": 1} | choices
    )
    return {row["name"]: row for row in table}


@pytest.mark.parametrize("null", NULL_MODELS)
def test_a_shuffled_network_has_nothing_beyond_chance(null):
    shuffled = NULL_MODELS[null](conversations())(np.random.default_rng(99))
    rows = scores(shuffled, null=null, delta=400).values()
    assert max(abs(row["z"]) for row in rows) < 4
    assert sum(row["p"] <= 0.05 for row in rows) <= 6


@pytest.mark.parametrize("null", NULL_MODELS)
def test_a_planted_motif_is_found(null):
    rng, planted = np.random.default_rng(5), []
    for start in rng.integers(0, 40_000, 150):
        a, b, c = rng.choice(25, 3, replace=False)
        planted += [(a, b, start), (b, c, start + 3), (c, a, start + 6)]
    rows = scores(Edges.concat([conversations(), Edges(*columns(planted))]), null=null, delta=10)
    assert rows["M24"]["z"] > 10 and rows["M24"]["p"] == 0.01
    assert (
        max(rows[name]["z"] for name in ("M13", "M14", "M23", "M35", "M36", "M45", "M46"))
        < rows["M24"]["z"] / 4
    )


def test_replies_stand_out_against_shuffled_times_but_not_against_shifted_pairs():
    with pytest.warns(RuntimeWarning, match="cannot test ping-pong"):
        by_null = {null: scores(conversations(), "ping-pong", null=null)["ping-pong"] for null in NULL_MODELS}
    assert by_null["shuffle"]["z"] > 20
    assert by_null["shift"]["mean"] == pytest.approx(by_null["shift"]["count"], rel=0.05)


def test_the_figures_are_those_of_the_networks_that_the_seed_draws():
    edges = conversations(count=400)
    drawn = [NULL_MODELS["shuffle"](edges)(np.random.default_rng([1, number])) for number in range(1, 10)]
    real, *null = (
        motifstream.count(each.src, each.dst, each.time, "relay", delta=300)["relay"].value
        for each in (edges, *drawn)
    )
    for workers in (1, 3):
        row = scores(edges, "relay", delta=300, shuffles=9, workers=workers)["relay"]
        assert (row["count"], row["p"]) == (real, (1 + sum(count >= real for count in null)) / 10)
        assert (row["mean"], row["std"]) == pytest.approx((np.mean(null), np.std(null, ddof=1)))
        assert row["z"] == pytest.approx((real - np.mean(null)) / np.std(null, ddof=1))


@pytest.mark.parametrize("null", NULL_MODELS)
def test_a_null_model_keeps_the_links_and_the_grain_of_the_clock(null):
    edges = conversations(count=200)
    edges = Edges(edges.src, edges.dst, (edges.time - 20_000) * 4 * 10**14 + 7)
    drawn = NULL_MODELS[null](edges)(np.random.default_rng(0))
    assert Counter(zip(drawn.src, drawn.dst, strict=True)) == Counter(zip(edges.src, edges.dst, strict=True))
    assert drawn.is_in_time_order() and (drawn.time % (4 * 10**14) == 7).all()
    assert edges.time[0] <= drawn.time[0] and drawn.time[-1] <= edges.time[-1]


def test_a_draw_that_equals_the_count_goes_into_both_p_values():
    counts = np.array([5, 5, 5, 9, 1, 2, 3, 4], object).reshape(-1, 1, 1)
    found = significance_columns(counts, parse_motifs(["relay"]), [1])
    assert (found["p"].tolist(), found["p_fewer"].tolist()) == ([4 / 8], [7 / 8])


def test_a_shift_turns_a_pair_round_the_whole_span_with_its_replies():
    draw = NULL_MODELS["shift"](Edges(*columns([(1, 2, 0), (2, 1, 10), (1, 2, 20)])))
    drawn = [draw(np.random.default_rng(seed)) for seed in range(20)]
    assert {tuple(edges.time.tolist()) for edges in drawn} == {(0, 10, 20)}
    assert {tuple(edges.src.tolist()) for edges in drawn} == {(1, 2, 1), (2, 1, 1), (1, 1, 2)}
