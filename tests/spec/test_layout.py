"""`causalgrammar fmt`."""

import dataclasses
import io
import json
import os
import re
import zipfile
from pathlib import Path

import pytest
from hypothesis import given

import causalgrammar as cg
from causalgrammar.spec.language.source import Source
from causalgrammar.spec.language.syntax import parse_statements
from causalgrammar.spec.tools.layout import WIDTH, format_spec

from ..populations import DATASETS, ROOT, SPECS
from .random_specs import specs

MESSY = "node{s,y}:binary#both\n\n\n  sensitive   s\noutcome y\ns→y"
TIDY = "node {s, y}: binary  #both\n\nsensitive s\noutcome y\ns -> y\n"


def without_places(value):
    """Everything that a spec or a statement holds, apart from where and how it was written."""
    if dataclasses.is_dataclass(value):
        left_out = {"place", "span", "lines"} | ({"text"} if type(value).__name__ in ("Spec", "Condition") else set())
        names = [field.name for field in dataclasses.fields(value) if field.name not in left_out]
        return type(value), {name: without_places(getattr(value, name)) for name in names}
    if hasattr(value, "edges"):
        return list(value.nodes(data=True)), list(value.edges)
    if isinstance(value, dict):
        return [(key, without_places(item)) for key, item in value.items()]
    return [without_places(item) for item in value] if isinstance(value, list | tuple) else value


def statements_of(text):
    """In their order. An operator's word is the sign as it was typed."""
    return repr(without_places(parse_statements(Source(text, "")))).translate(str.maketrans("−×÷", "-*/"))


def assert_only_the_layout_changes(text, comments):
    laid_out = format_spec(text)
    assert format_spec(laid_out) == laid_out
    assert [comment for comment in re.findall(r'"(?:[^"\\\n]|\\.)*"|(#.*)', laid_out) if comment] == comments
    assert statements_of(laid_out) == statements_of(text)
    assert without_places(cg.parse_spec(laid_out)) == without_places(cg.parse_spec(text))
    return laid_out


@given(specs())
def test_generated_specs_keep_their_comments_and_meaning(spec):
    assert_only_the_layout_changes(spec.text, spec.comments)


@given(specs(with_comments=False))
def test_the_layout_does_not_depend_on_how_a_spec_was_typed(spec):
    lines = [line for line in format_spec(spec.text).split("\n") if line]
    assert lines == format_spec(spec.plain_text).splitlines()


def released_specs():
    """The bundled specs as the second release had them, which include the first's, and those of saved models."""
    for path in sorted(Path(__file__).parent.glob("released/*.cfg")):
        yield pytest.param(path.read_text(encoding="utf-8"), id=f"{path.parent.name}-{path.stem}")
    for path in sorted(ROOT.glob("tests/saved/format_[12]/*.cgm")):
        with zipfile.ZipFile(path) as archive:
            (manifest,) = (name for name in archive.namelist() if name.endswith(".json"))
            yield pytest.param(json.loads(archive.read(manifest))["spec"], id=f"{path.parent.name}-{path.stem}")


@pytest.mark.parametrize("text", list(released_specs()))
def test_the_specs_of_both_releases_keep_their_comments_and_meaning(text):
    assert_only_the_layout_changes(text, [comment.rstrip() for comment in re.findall("#.*", text)])


@pytest.mark.parametrize(
    ("written", "canonical"),
    [
        ("node{a,b,}:continuous ( 0 … 4 )", "node {a, b}: continuous(0..4)"),
        ("node a : ordinal (x= .. 40 ,w={1,2,},v=*)", "node a: ordinal(x = ..40, w = {1, 2}, v = *)"),
        ("let z=-a×( b+-1)÷log(x,)- -3", "let z = -a * (b + -1) / log(x) - -3"),
        ("let z = a-b -c", "let z = a-b - c"),
        ("a→{b ,“c d”,«e\\\\f»}", 'a -> {b, "c d", "e\\\\f"}'),
        ("outcome y(favourable={4},gaps=percent,)", "outcome y (favourable = {4}, gaps = percent)"),
        ("advantaged a=1,b=..3,", "advantaged a = 1, b = ..3"),
        ("where x<>-1\nwhere x==2\nweight w(counts)", "where x != -1\nwhere x = 2\nweight w (counts)"),
        ('missing "all":{97 ..,"97.."}', 'missing "all": {97.., "97.."}'),
        ("set s = {\n  a,\n  b,\n}", "set s = {a, b}"),
        (
            "set s = { # all\na # one\n,b,c,\n# more\nd}#end",
            "set s = {  # all\n  a,  # one\n  b, c,\n  # more\n  d,\n}  #end",
        ),
        ("node c: count(0..4,)", "node c: count(0..4,)"),  # without its comma, the level would be a range
    ],
)
def test_the_canonical_layout(written, canonical):
    assert format_spec(written) == canonical + "\n"


def test_long_brackets_fill_their_lines():
    names = [f"column_{number}" for number in range(30)]
    first, *middle, last = format_spec("{s, t} -> {" + ",".join(names) + "} -> y").splitlines()
    assert (first, last) == ("{s, t} -> {", "} -> y")
    assert " ".join(line.removeprefix("  ") for line in middle) == ", ".join(names) + ","
    assert all(WIDTH - len(" column_10,") < len(line) <= WIDTH for line in middle[:-1])


def our_specs():
    for path in sorted(SPECS.glob("*.cfg")):
        yield pytest.param(path.read_text(encoding="utf-8"), id=path.name)
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]:
        for block in re.findall(r"(?ms)^```cfg\n(.*?)^```$", path.read_text(encoding="utf-8")):
            yield pytest.param(block, id=path.name)


@pytest.mark.parametrize("text", list(our_specs()))
def test_the_bundled_specs_and_the_manuals_are_in_the_layout(text):
    assert text == format_spec(text)


def test_a_draft_is_in_the_layout(run):
    (data,) = DATASETS.glob("german.*")
    run("init", data, "--sensitive", "sex", "--outcome", "credit", "-o", "draft.cfg")
    run("fmt", "--check", "draft.cfg")


def test_check_writes_nothing_and_a_tidy_file_is_not_rewritten(run):
    Path("a.cfg").write_text(MESSY, encoding="utf-8")
    assert run("fmt", "--check", "a.cfg", status=1).out == "a.cfg is not in the canonical layout\n"
    assert Path("a.cfg").read_text(encoding="utf-8") == MESSY
    assert run("fmt", "a.cfg").out == "formatted a.cfg\n"
    written = os.stat("a.cfg")
    assert run("fmt", "a.cfg").said == run("fmt", "--check", "a.cfg").said == ""
    assert (Path("a.cfg").read_text(), os.stat("a.cfg").st_ino) == (TIDY, written.st_ino)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"node  a: count\nb <- a\n", "bad.cfg:2:3: error: an edge runs from cause to effect"),
        ("node  année: count\n".encode("cp1252"), "save it as UTF-8"),
        (b"sex,test\nf,1\nm,2\n", "looks like a table"),
        (b"PAR1\0\0\0\0", "not a spec"),
    ],
)
def test_a_faulty_file_is_untouched_and_does_not_hold_up_the_next(run, content, words):
    Path("bad.cfg").write_bytes(content)
    Path("a.cfg").write_text(MESSY, encoding="utf-8")
    result = run("fmt", "absent.cfg", "bad.cfg", "a.cfg", status=1)
    assert words in result.err and "cannot read absent.cfg" in result.err
    assert (Path("bad.cfg").read_bytes(), Path("a.cfg").read_text()) == (content, TIDY)


def test_a_failed_write_leaves_the_file_whole(run, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    Path("a.cfg").write_text(MESSY, encoding="utf-8")
    monkeypatch.setattr(os, "fsync", fail)
    assert "No space left" in run("fmt", "a.cfg", status=1).err
    assert (os.listdir(), Path("a.cfg").read_text(encoding="utf-8")) == (["a.cfg"], MESSY)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_keeps_its_encoding_and_line_ends(run, encoding):
    Path("a.cfg").write_bytes(MESSY.replace("\n", "\r\n").encode(encoding))
    run("fmt", "a.cfg")
    assert Path("a.cfg").read_bytes() == TIDY.replace("\n", "\r\n").encode(encoding)


def test_standard_input_goes_to_standard_output(run, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(MESSY.encode())))
    assert run("fmt", "-").out == TIDY
