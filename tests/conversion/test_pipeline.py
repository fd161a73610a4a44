from annoadapt.conversion.pipeline import STEPS, steps_before


def test_a_step_reads_nothing_that_a_later_one_writes():
    for name, step in STEPS.items():
        earlier = {layer for each in steps_before(name) for layer in STEPS[each].writes}
        assert earlier >= set(step.reads)
        assert earlier.isdisjoint(step.writes)
