"""A progress bar over edges, on standard error or in a notebook."""

from collections.abc import Iterable, Iterator

from motifstream.edges import Edges

_QUIET_SECONDS = 1


def with_bar(batches: Iterable[Edges], total: int | None) -> Iterator[Edges]:
    from tqdm.auto import tqdm

    with tqdm(
        desc="counting", total=total, unit=" edges", unit_scale=True, delay=_QUIET_SECONDS, leave=False
    ) as bar:
        for edges in batches:
            yield edges
            bar.update(len(edges))


def without_bar(batches: Iterable[Edges], total: int | None) -> Iterable[Edges]:
    return batches
