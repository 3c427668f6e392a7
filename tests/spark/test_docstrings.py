import causalgrammar as cg

from ..test_package import run_examples


def test_each_function_has_an_example_that_runs(session):
    names = run_examples(cg.spark, {})
    assert names["frame"].sparkSession is session
    for name in cg.spark.__all__:
        run_examples(getattr(cg.spark, name), names)
