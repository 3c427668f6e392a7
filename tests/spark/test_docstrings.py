import causalgrammar as cg

from ..test_package import run_examples
from .test_models import session  # noqa: F401 (a fixture)


def test_each_function_has_an_example_that_runs(session):  # noqa: F811
    names = run_examples(cg.spark, {})
    assert names["frame"].sparkSession is session
    for name in cg.spark.__all__:
        run_examples(getattr(cg.spark, name), names)
