"""How often each family of an audit's comparisons finds a difference where there is none.

python -m tests.benchmarks.false_alarms [RUNS]
"""

import sys
from collections import Counter

import causalgrammar as cg

from ..random_audits import random_audit


def families(comparisons):
    """For each family that was tested, whether it raised an alarm."""
    alarms = {}
    for each in comparisons:
        if each["status"] != "untested":
            where = "pooled" if each["pooled"] else "overall" if each["segment"] is None else "segments"
            alarms[each["kind"], where] = alarms.get((each["kind"], where), False) or each["status"] == "differs"
    return alarms


def main(runs=600):
    tested, raised = Counter(), Counter()
    options = {"by": "site", "score": "mark", "decide": "top=40%", "score_favours": "high"}
    for seed in range(runs):
        try:
            audit = random_audit(seed, gaps=False, with_input=True, **options)
        except cg.DataError:
            # A small table may hold no rare outcome at all.
            continue
        alarms = families(audit.to_dict()["comparisons"])
        tested.update(list(alarms))
        raised.update(family for family, alarm in alarms.items() if alarm)
    for family, count in sorted(tested.items()):
        print(f"{', '.join(family)}: {raised[family]} of {count} ({raised[family] / count:.1%})")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
