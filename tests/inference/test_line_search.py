from truncstats.inference.line_search import halve_until


def test_it_gives_the_first_step_that_is_good_and_never_a_failed_one():
    assert halve_until(lambda step: step < 0.3, lambda share: share, 1) == 0.25
    assert halve_until(lambda step: step < 0, lambda share: share, 1) is None
