"""Made-up episodes in the detector's form, for what the real traffic of the tests does not bring about."""

SECOND = 10**9
START_NS = 1_700_000_000 * SECOND


def episode_of(host, edges, **fields):
    """`edges` are triples of two names and the seconds since the start."""
    edges = [[src, dst, START_NS + round(seconds * SECOND)] for src, dst, seconds in edges]
    instances = [{"pattern": "0>1 0>2 0>3", "edges": edges[:3]}] if len(edges) >= 3 else []
    return {
        "id": "3f9c0a1b2d4e5f60",
        "host": host,
        "peer": None,
        "role": 0,
        "role_name": "source",
        "motif": "fan-out",
        "pattern": "0>1 0>2 0>3",
        "motifs": ["fan-out"],
        "scores": {"fan-out": 2.4},
        "kind": "host",
        "span": "minutes",
        "unit": "peers",
        "value": 254.0,
        "usual": 3.0,
        "score": 2.4,
        "start": START_NS / SECOND,
        "end": START_NS / SECOND + 100,
        "open": True,
        "backfill": False,
        "sentence": f"fan-out from {host}: 254 peers within minutes, against its usual 3",
        "evidence": {"edges": edges, "edges_seen": len(edges), "instances": instances, "ties": "strict"},
        **fields,
    }
