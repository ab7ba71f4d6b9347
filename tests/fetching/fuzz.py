"""Walks damaged responses. Run it with NUMBA_BOUNDSCHECK=1: `python -m tests.fetching.fuzz ROUNDS`.

Most damage is done inside a sound checksum, or the walk would never see it.
"""

import random
import sys

from aiokafka.errors import CorruptRecordException

from motifstream.messages import PADDING
from motifstream.sources.kafka.fetching.seam import unpacker_for
from tests.fetching.writing import CODECS, Record, pieces_of, record_bytes, sealed, varint

EXTREMES = [b"\xff" * 10, b"\x80" * 9 + b"\x01", varint(2**31 - 1), varint(-(2**63)), varint(2**62), b"\0"]


def damaged(data, chance, share):
    while chance.random() < share:
        at = chance.randrange(len(data) + 1)
        insert = chance.choice([chance.randbytes(1), chance.randbytes(1), b"", chance.choice(EXTREMES)])
        data = data[:at] + insert + data[at + chance.choice([0, 1, 1, 1, len(insert), 20]) :]
    return data


def response(chance):
    batches, offset = [], 0
    for _ in range(chance.randint(1, 4)):
        count, (number, compress) = chance.randint(1, 5), chance.choice(list(CODECS.values()))
        values = (chance.choice([None, b"a b 1" * chance.randrange(30)]) for _ in range(count))
        records = [Record(offset + n, v, headers=(("h", b"x"),) * (n % 2)) for n, v in enumerate(values)]
        plain = damaged(b"".join(record_bytes(record, offset) for record in records), chance, 0.2)
        claimed = chance.choice([count] * 20 + [0, -1, count - 1, count + 1, 2**31 - 1])
        attributes = number | chance.choice([0] * 8 + [0x08, 0x10, 0x30, 0x07])
        payload = damaged(compress(plain), chance, 0.15)
        batches.append(
            sealed(payload, (offset, offset + count - 1), claimed, attributes, chance.randrange(3))
        )
        offset += count
    return damaged(b"".join(batches), chance, 0.1)


def walk(data, chance):
    """How many records it gave, each checked against what `Messages` promises."""
    offset, count = chance.choice([0, 0, 3]), 0
    unpacker = unpacker_for(data, offset, [(chance.randrange(3), 2)] * chance.randrange(3))
    for turn, piece in enumerate(pieces_of(unpacker) if unpacker else ()):
        assert turn < 100, "no progress"
        messages = piece.messages
        assert (messages.buffer[messages.ends] == 10).all() and (messages.buffer[-PADDING:] == 10).all()
        assert (messages.starts <= messages.ends).all() and (messages.ends[:-1] < messages.starts[1:]).all()
        for index, found in enumerate(piece.offsets.tolist()):
            assert offset <= found < unpacker.next_offset
            offset, count = found + 1, count + 1
            piece.headers(index)
    return count


def main(rounds):
    records = refusals = 0
    for seed in range(rounds):
        chance = random.Random(seed)
        try:
            records += walk(response(chance), chance)
        except CorruptRecordException:
            refusals += 1
        except BaseException:
            print("seed", seed, file=sys.stderr)
            raise
    print(records, refusals)


if __name__ == "__main__":
    main(int(sys.argv[1]))
