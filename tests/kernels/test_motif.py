import pytest

from motifkernels.motif import MotifError, parse_motif, parse_motifs


@pytest.mark.parametrize(
    ("text", "name", "pattern"),
    [
        ("PING-pong", "ping-pong", "0>1 1>0 0>1"),
        ("a->b, b->a, a -> b", "ping-pong", "0>1 1>0 0>1"),
        ("m51", "M51", "0>1 1>0 0>1"),
        ("x>y z>y x>y", "M11", "0>1 2>1 0>1"),
        ("7>3 5>9 3>5", "0>1 2>3 1>2", "0>1 2>3 1>2"),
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
