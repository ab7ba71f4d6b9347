import pytest

from motifkernels.motif import Motif, MotifError, orientations, parse_motif, parse_motifs


@pytest.mark.parametrize(
    ("text", "name", "pattern"),
    [
        ("PING-pong", "ping-pong", "0>1 1>0 0>1"),
        ("a->b, b->a, a -> b", "ping-pong", "0>1 1>0 0>1"),
        ("m51", "M51", "0>1 1>0 0>1"),
        ("x>y z>y x>y", "M11", "0>1 2>1 0>1"),
        ("7>3 5>9 3>5", "0>1 2>3 1>2", "0>1 2>3 1>2"),
        ("a-b, c - b, c->a", "0-1 1-2 2>0", "0-1 1-2 2>0"),
        ("web-1>db-1 db-1>web-1", "0>1 1>0", "0>1 1>0"),
    ],
)
def test_names_and_spellings(text, name, pattern):
    motif = parse_motif(text)
    assert (motif.name, motif.pattern) == (name, pattern)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("pingpong", "unknown motif 'pingpong'"),
        ("", "unknown motif"),
        ("fan-ot", "unknown motif 'fan-ot'"),
        ("fan-out fan-in", "not an edge"),
        ("a-b b-c-d", "not an edge"),
        ("a-b " * 9, "the limit is 8"),
        ("a>a", "self-loop"),
        ("a>b c>d", "not connected"),
        ("a>b>c", "not an edge"),
        ("a>b b<a", "not an edge"),
        ("a>b " * 33, "the limit is 32"),
    ],
)
def test_a_bad_motif_is_refused_with_its_cause(text, cause):
    with pytest.raises(MotifError, match=cause):
        parse_motif(text)


def test_census_is_the_36_and_repeats_are_dropped():
    assert len({motif.pattern for motif in parse_motifs(["census", "M11,m12"])}) == 36
    assert len(parse_motifs(["census", "M11,m12"])) == 36


def test_a_motif_made_by_hand_is_renumbered():
    assert Motif([[1, 0], [0, 1], [1, 0]], "x") == Motif(((0, 1), (1, 0), (0, 1)), "x")


@pytest.mark.parametrize(
    ("edges", "cause"),
    [(((0, 1), (2, 3)), "not connected"), (((0, 0),), "self-loop"), ((), "no edges"), ((0, 1), "pair")],
)
def test_a_motif_made_by_hand_is_checked(edges, cause):
    with pytest.raises(MotifError, match=cause):
        Motif(edges, "x")


def test_two_motifs_cannot_share_a_name():
    with pytest.raises(MotifError, match="two different"):
        parse_motifs([Motif(((0, 1),), "burst"), "burst"])


@pytest.mark.parametrize(
    ("text", "count"), [("a>b b>c", 1), ("a-b a-b a-b", 4), ("a-b,b-c,c-a", 8), ("a-b a>b", 2)]
)
def test_orientations_are_distinct(text, count):
    (motif,) = parse_motifs([text])
    assert len({way.motif.pattern for way in orientations(motif)}) == len(orientations(motif)) == count
