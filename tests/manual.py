"""Runs a page's examples in the current folder.

A `cfg` block is checked, and saved if its first line names a file. A `text` block is part of the last command's
output, with `...` for what it leaves out.
"""

import re
import shlex
from pathlib import Path

import causalgrammar as cg


def run_page(path, run):
    """The number of examples that ran."""
    blocks = re.findall(r"^```(\w*)\n(.*?)^```$", path.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    namespace, said = {}, ""
    for kind, text in blocks:
        if kind == "cfg":
            result = cg.check(text)
            assert all(finding.severity == "note" for finding in result.findings), result
            if name := re.match(r"# (\w+\.cfg)\n", text):
                Path(name[1]).write_text(text, encoding="utf-8")
        elif kind == "sh":
            # Installing, and running the tests, are left to .ci/run.
            for arguments in re.findall(r"(?:^|/)causalgrammar (.*)", text, re.MULTILINE):
                said = run(*shlex.split(arguments)).said
        elif kind == "python":
            exec(compile(text, path.name, "exec"), namespace)
        elif kind != "lua":  # an editor's set-up
            assert kind == "text"
            for part in text.split("\n...\n"):
                assert " ".join(part.split()) in said
    return len(blocks)
