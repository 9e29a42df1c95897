from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from truncstats.caching import cached_property


def test_two_objects_compute_at_once_and_each_only_once():
    both = Barrier(2, timeout=30)

    class Slow:
        @cached_property
        def turn(self):
            return both.wait()

    objects = [Slow(), Slow()]
    with ThreadPoolExecutor(2) as pool:
        turns = list(pool.map(lambda each: each.turn, objects))
    assert sorted(turns) == [0, 1]
    assert [each.turn for each in objects] == turns
