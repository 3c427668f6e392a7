"""What a release offered keeps working: later releases may add to it, and nothing else."""

import json

from .releases import first


def test_a_program_of_the_first_release_gets_all_that_it_got(folder):
    then, now = json.loads(first.RECORD.read_text()), first.surface()
    lost = {name: sorted(set(entries) - set(now[name])) for name, entries in then.items()}
    assert {name: entries for name, entries in lost.items() if entries} == {}
