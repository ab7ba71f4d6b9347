"""All that leans on the internals of numba and LLVM.

A trick stays only if the work that it serves takes at least 5% longer without it. Each was timed beside its
plain replacement, on the inputs of `benchmarks.stages` and `benchmarks.ingest`, or on random bytes for the
last two. The machine is noisy, so the figures are rough.

    trick                        where      without it, this                          takes longer by
    no reference counts          ../jit     counting Zipf traffic; decoding JSON      73%; 55%
    unsigned indices             unsigned   counting Zipf traffic; decoding JSON      23%; 14%
    steps compiled only once     steps      a cold start                              13% (one pair of runs)
    loading machine code alone   cache      a warm start                              about 35%
    vector search in a list      machine    counting Zipf traffic; the 36 in e-mail   39%; 21%
    128-bit sums in registers    machine    counting Zipf traffic                     14%
    prefetching                  machine    detection; counting dense traffic         150%; 25%
    huge pages                   memory     counting dense traffic                    20%
    vector comparison of bytes   bytewise   decoding JSON edges; goflow2's JSON       72%; 115%
    the CRC instruction          bytewise   a checksum                                430%
    memcpy                       bytewise   copying values of 30 and 63 bytes         46%; 74%

The rest is here to be right, not fast: tallies, carries, the shared flag, and a cache that cannot go stale.
"""
