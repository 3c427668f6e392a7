"""Whatever a file holds, only our own errors come out. For a long run, add --hypothesis-profile=long."""

import gzip
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import causalgrammar as cg

from .populations import HIDDEN_GROUP, LOANS, SPECS, loans
from .tools import members_of, packed, saved

many = settings(max_examples=6 * settings().max_examples)
FRAME = loans(30, 1)
SCRAPS = [
    *'{}(),:;=*~#"\\\n\r\t\0 .-?', "->", "<->", "..", "“", "→", "\ufeff", "é", "1e999", "-1", "0", "nan", "1,5", "\n\n",
    "all", "none", "for", "except", "sex", "age", "spline", "latent ", "set ", "correct ", "sep=;\n", "Total", "[", "]",
]  # fmt: skip
scraps = st.sampled_from(SCRAPS).map(str.encode) | st.binary(max_size=4)


@st.composite
def mutated(draw, *originals):
    content = bytearray(draw(st.sampled_from(originals)))
    random = draw(st.randoms(use_true_random=True))
    for scrap in draw(st.lists(scraps, min_size=1, max_size=4)):
        start = random.randrange(len(content) + 1)
        content[start : start + random.choice([0, 0, 1, len(scrap), 5, 40])] = scrap
    return bytes(content)


def ends_well(run, *arguments):
    result = run(*arguments, status=None)
    assert result.status == 0 or "error" in result.err + result.out
    return result


SPEC_TEXTS = [LOANS.encode(), HIDDEN_GROUP.encode(), *(path.read_bytes() for path in sorted(SPECS.glob("*.cfg")))]


@many
@given(mutated(*SPEC_TEXTS))
def test_specs(run, folder, content):
    (folder / "a.cfg").write_bytes(content)
    result = run("check", "a.cfg", "--json", status=None)
    assert result.json["ok"] == (result.status == 0)


WORDS = st.sampled_from(["a", "b", "c", "s", "y", "g", "{a, b}", "{s, c}", "{g, y}"])
SHAPES = [
    "{} -> {}", "{} <-> {}", "set g = {}", "sensitive {}", "latent {}", "correct {} for {}", "correct all except {}",
    "{} ~ linear({} * {})", "{} ~ boosted", "{} ~ substitute", "{} ~ quantile(spline({}))", "advantaged {} = 1",
]  # fmt: skip


@many
@given(st.lists(st.builds(str.format, st.sampled_from(SHAPES), WORDS, WORDS, WORDS), max_size=4))
def test_well_formed_specs(lines):
    text = "node {s, c, y}: binary\nnode {a, b}: count\nsensitive s\noutcome y\ns -> a -> y\n" + "\n".join(lines)
    frame = FRAME.assign(s=FRAME.loans % 2, c=FRAME.age > 40, y=FRAME.repaid, a=FRAME.loans, b=FRAME.age // 9)
    try:
        scores = cg.fit(text, frame).predict(frame, "all")
    except cg.CausalGrammarError as failure:
        assert str(failure)
    else:
        assert scores.notna().all().all()


CSV = saved(FRAME.to_csv)
TABLES = [
    CSV,
    CSV,
    CSV.replace(b",", b";"),
    gzip.compress(CSV, mtime=0),
    saved(FRAME.to_parquet),
    saved(FRAME.to_excel),
]


@many
@given(mutated(*TABLES), st.sampled_from(["predict", "twins", "init"]))
def test_tables(run, folder, loans_files, content, name):
    (folder / "a.dat").write_bytes(content)
    flags = {
        "predict": ["--keep", "all"],
        "twins": ["--as", "sex=f"],
        "init": ["--sensitive", "sex", "--outcome", "age"],
    }
    ends_well(run, name, *["loans.cgm"] * (name != "init"), "a.dat", *flags[name])


@many
@given(mutated(b'digraph g { node [shape=box]; "sex" -> {job age} -> repaid; U [latent]; U <-> job // x\n}'))
def test_graphs(run, folder, loans_files, content):
    (folder / "a.dot").write_bytes(content)
    ends_well(run, "init", "loans.csv", "--sensitive", "sex", "--outcome", "repaid", "--graph", "a.dot")


MODELS = [Path(__file__).parent / "saved/format_1" / f"{name}.cgm" for name in ("boosted", "poisson", "linear")]


@many
@given(mutated(*(path.read_bytes() for path in MODELS)))
def test_model_bytes(run, folder, loans_files, content):
    (folder / "a.cgm").write_bytes(content)
    ends_well(run, "predict", "a.cgm", "loans.csv", "--predictor", "ml")


def _slots(value):
    for key, item in value.items() if isinstance(value, dict) else enumerate(value if isinstance(value, list) else ()):
        yield value, key
        yield from _slots(item)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@many
@given(
    st.sampled_from(MODELS),
    st.randoms(use_true_random=True),
    st.sampled_from([None, -1, 0, 7, 10**12, 0.5, "x", "sex", [], [1], {}, True]),
)
def test_a_model_with_a_true_checksum_and_false_contents(folder, path, random, value):
    members = members_of(path)
    manifest = json.loads(members["causalgrammar.json"])
    holder, key = random.choice(list(_slots(manifest)))
    holder[key] = value
    (folder / "a.cgm").write_bytes(packed(members | {"causalgrammar.json": json.dumps(manifest).encode()}, signed=True))
    try:
        model = cg.load_model("a.cgm")
        assert "Model of" in repr(model) and model.predict(FRAME, "all").shape == (len(FRAME), 6)
    except cg.CausalGrammarError as failure:
        assert "\n" not in str(failure)


@pytest.mark.parametrize("path", ["missing.cgm", "."])
def test_an_unreadable_path(folder, path):
    with pytest.raises(cg.ModelError, match="cannot read"):
        cg.load_model(path)
