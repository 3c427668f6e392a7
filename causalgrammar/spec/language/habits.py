"""What people write who are used to dagitty, R, Python, YAML or SQL, and what it should be.

These patterns only explain what the grammar has refused. They see a statement on one line, with single spaces.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from .spec import RESERVED_WORDS
from .vocabulary import FORMS, meant

# In a pattern, NAME is a name, NODES a name or one pair of braces, and KEYWORD a statement's first word.
_NAME = r"(?<![\w.])[\w.]+(?:-[\w.]+)*(?![\w.])"
_SHORTHANDS = {"NAME": _NAME, "NODES": rf"(?:{_NAME}|\{{[^{{}}]*\}})", "KEYWORD": f"(?:{'|'.join(FORMS)})"}

Rewriting = str | Callable[[re.Match[str]], str]


@dataclass(frozen=True)
class Habit:
    pattern: str
    cause: str
    advice: str
    rewriting: Rewriting | None = None  # as for re.sub; None if the line could mean several things

    @property
    def is_about_first_word(self) -> bool:
        return "first" in self.regex.groupindex

    @cached_property
    def regex(self) -> re.Pattern[str]:
        return re.compile(re.sub("|".join(_SHORTHANDS), lambda short: _SHORTHANDS[short[0]], self.pattern))


def _braced(names: str) -> str:
    items = [item for item in re.split(r" ?[,+] ?", names.strip()) if item]
    return items[0] if len(items) == 1 else "{" + ", ".join(items) + "}"


def _keyword(found: re.Match[str]) -> str:
    return found[0] if found[0] in FORMS else meant(found[0], FORMS, cutoff=0.7) or found[0]


def _quoted_keyword(found: re.Match[str]) -> str:
    return f'"{found[0]}"' if found[0] in RESERVED_WORDS else found[0]


def _single_edges(found: re.Match[str]) -> str:
    """a <- b -> c, as one statement for each arrow."""
    parts = re.split(r" ?(<->|<-|->) ?", found[0])
    links = zip(parts[::2], parts[1::2], parts[2::2], strict=False)
    return "\n".join(
        f"{right} -> {left}" if arrow == "<-" else f"{left} {arrow} {right}" for left, arrow, right in links
    )


def _marked_node(found: re.Match[str]) -> str:
    return f"{meant(found[2], FORMS)} {found[1]}"


def _conditions(found: re.Match[str]) -> str:
    return "where " + re.sub(r"(?i) and | ?&&? ?", "\nwhere ", found[1])


# The order matters: the first that fits is taken.
HABITS = (
    # Whole files and comments of other kinds
    Habit(
        r"(?i)^(strict )?(dag|pdag|mag|pag|digraph|graph)( NAME)? ?[{\[]|^(graph|flowchart) (TD|TB|LR)$"
        r"|\b(dagitty|dagify) ?\(",
        "this is a graph in another tool's language",
        "write one edge a line with nothing around them, or draft a spec from the file with `init --graph`",
    ),
    Habit(r"^(//+|/\*|--(?= )|%+(?= )|;+|\*(?= ))", "a comment starts with #", "write", "#"),
    Habit(r"^(?!let )(.*?) ?(//|/\*)(.*)", "a comment starts with #", "write", r"\1  #\3"),
    Habit(
        r"^(```|---|\[NAME\]$|- |NAME:$)",
        "a spec has no headings, lists or sections, as YAML and INI have",
        "write one whole statement a line, such as `node age: continuous`",
    ),
    Habit(
        r"(?i)^(import NAME|from NAME import|library ?\(|select .*\bfrom\b)",
        "a spec holds no Python, R or SQL code",
        "remove this line; the data is given beside the spec",
    ),
    Habit(
        r"^([^{}()]*|.*[})][^{}()]*);",
        "a line holds one statement, with no semicolon",
        "write",
        lambda found: found[0].replace(";", "\n"),
    ),
    Habit(
        r"(->|[\\,+*/])$|^(->|\+)",
        "a statement goes on to another line only while a bracket is open",
        "finish it on one line, or break it inside braces",
    ),
    Habit(
        r"(?<!\w)'([^']*)'(?!\w)|`([^`]*)`",
        "names and levels take double quotes",
        "write",
        lambda found: f'"{found[1] or found[2] or ""}"',
    ),
    # The first word
    Habit(
        r"^(?P<first>NAME)(?= ?(->|<->|~))",
        "this is a word of the language",
        "for a column of that name, put it in double quotes",
        _quoted_keyword,
    ),
    Habit(r"^(?P<first>edges?|arrows?):? (?=.*->)", "an edge has no first word", "write", ""),
    Habit(
        r"^(?P<first>keep|exclude|protect) (NODES)$",
        "a node is kept by leaving it out of `correct`",
        "to correct all others, write",
        r"correct all except \2",
    ),
    Habit(
        r"^(?P<first>NAME)(?=( ?[:=] ?| )[\w{\[(](?!.*(->|<-|~)))",
        "no statement starts with this word",
        "did you mean",
        _keyword,
    ),
    Habit(r"^(KEYWORD) ?(?::|=|<-(?!>)) ?(?=.)", "no sign follows a statement's first word", "write", r"\1 "),
    Habit(r"^(KEYWORD) ?\((.*)\)$", "a statement is no function call", "write", r"\1 \2"),
    Habit(
        r"^(NAME) ?\[(exposure|outcome|latent|unobserved)\]$",
        "a node's role is a statement of its own",
        "write",
        _marked_node,
    ),
    # Roles
    Habit(
        r"^correct (NODES) ?-> ?(NODES)$",
        "`correct` takes nodes, not edges",
        "to correct the effect for that attribute, along all its corrected paths, write",
        r"correct \2 for \1",
    ),
    Habit(
        r"^correct .*->",
        "`correct` takes nodes, not paths",
        "name each node on the path, and the attribute after `for`, as in `correct {test, interview} for sex`",
    ),
    Habit(
        r"^correct (?:all (?:but|excluding|without|-)|except) (.*)",
        "exceptions follow `all except`",
        "write",
        r"correct all except \1",
    ),
    Habit(r"^(correct NODES) (?:by|on|from|against|wrt) ", "the attributes follow `for`", "write", r"\1 for "),
    Habit(
        r"^(node|latent|sensitive|outcome) .*(->|<-|~)",
        "declarations, edges and equations are separate statements",
        "declare the node on one line, and give the edge or equation another",
    ),
    Habit(r"^latent (NODES) ?:.*", "a latent node has no type", "write", r"latent \1"),
    Habit(r"^(sensitive|outcome) (NODES) ?: ?(.*)", "a type is given by `node`", "write", r"node \2: \3\n\1 \2"),
    Habit(r"^outcome (\{|NAME,)", "a spec has one outcome", "keep one, and write a spec for each"),
    Habit(r"^outcome (NAME),? (NAME ?=.*)", "the outcome's options go in brackets", "write", r"outcome \1 (\2)"),
    Habit(
        r"^outcome (NAME) ?(?:==? ?(NODES)|\((NODES)\))$",
        "the level that a person wants is called favourable",
        "if that is this level, write",
        lambda found: f"outcome {found[1]} (favourable = {found[2] or found[3]})",
    ),
    Habit(
        r"^(advantaged NAME) ?(?:< ?([0-9.]+)|>= ?([0-9.]+))$",
        "an advantaged group of numbers is a band",
        "write",
        lambda found: f"{found[1]} = {found[3] or ''}..{found[2] or ''}",
    ),
    Habit(
        r"^advantaged NAME ?[<>]",
        "an advantaged group of numbers is a band",
        "write it as in `advantaged age = 40..62`, which includes 40 and not 62",
    ),
    Habit(
        r"^(advantaged NAME)(?: ?: ?| ?== ?| is | )(?=[\w.])",
        "an attribute and its level are joined by =",
        "write",
        r"\1 = ",
    ),
    Habit(
        r"^advantaged NAME ?= ?\{",
        "one level is advantaged",
        "group the values in the declaration, as in `binary(white = {a, b}, other = *)`, and name that level",
    ),
    # Preparing the data
    Habit(
        r"^(where|missing) .*[0-9],[0-9]{3}\b",
        "a number has no thousands separator",
        "write 1000 for 1,000, and put several values in braces",
    ),
    Habit(
        r"(?i)^where .*( or |\|)",
        "`where` has no `or`",
        "for several values of one column, write `in {a, b}`; otherwise make a column that says which rows count",
    ),
    Habit(
        r"(?i)^where (NAME) between (\S+) and (\S+)$",
        "`where` has no `between`",
        "write",
        r"where \1 >= \2\nwhere \1 <= \3",
    ),
    Habit(
        r"^where ([-0-9.]+) ?<(=?) ?(NAME) ?(<=?) ?(\S+)$",
        "a `where` holds one comparison",
        "write",
        r"where \3 >\2 \1\nwhere \3 \4 \5",
    ),
    Habit(
        r"(?i)^where (.*(?: and |&).*)",
        "a `where` holds one condition, and a row must meet all of them",
        "give each a `where` line of its own",
        _conditions,
    ),
    Habit(
        r"^(where NAME) (?:%in%|IN|NOT IN|NOT in|IS(?: NOT)?)(?!\w)",
        "this test is spelled in another way",
        "write",
        lambda found: found[1] + found[0].removeprefix(found[1]).lower().replace("%", ""),
    ),
    Habit(
        r"(?i)^(where NAME is (?:not )?)(null|na|nan|none|empty|missing)$",
        "an empty cell is called missing",
        "write",
        r"\1missing",
    ),
    Habit(
        r"^where (!|not )?is\.na\((NAME)\)$",
        "an empty cell is called missing",
        "write",
        lambda found: f"where {found[2]} is {'not ' if found[1] else ''}missing",
    ),
    Habit(
        r"^(where NAME) is (not )?(?!missing$|not missing$)(NAME)$",
        "`is` tests only for missing",
        "write",
        lambda found: f"{found[1]} {'!=' if found[2] else '='} {found[3]}",
    ),
    Habit(
        r"(?i)^where NAME (not )?(like|contains|matches) ",
        "`where` matches whole values, and no patterns",
        "list them, as in `where job in {nurse, doctor}`",
    ),
    Habit(r"^(where NAME ?)=([<>])", "the = comes last in a comparison", "write", r"\1\2="),
    Habit(
        r"^where NAME ?([/*+(]|- )",
        "`where` tests a column, and computes nothing",
        "compute it first, as in `let dti = debt / income`, and test that",
    ),
    Habit(
        r"^(missing NODES) ?:? ?([<>])= ?(\S+)$",
        "codes from a number on are a range",
        "write",
        lambda found: f"{found[1]}: {found[3]}.." if found[2] == ">" else f"{found[1]}: ..{found[3]}",
    ),
    Habit(
        r"^missing NODES ?:? ?[<>]",
        "codes beyond a number are a range",
        "write it as in `missing hours: 97..` or `missing hours: ..-1`; a range includes its ends",
    ),
    Habit(
        r"^missing (-?[0-9.]+|\{[-0-9., ]*\})$",
        "`missing` names its columns first",
        "for every column, write",
        r"missing all: \1",
    ),
    Habit(r"^(weight NAME) counts$", "options go in brackets", "write", r"\1 (counts)"),
    Habit(r"^(increasing|decreasing):? (NODES)$", "a direction is stated by `monotone`", "write", r"monotone \2: \1"),
    Habit(r"^monotone .*: ?[-+]", "a direction is a word", "write increasing or decreasing"),
    Habit(r"^(cluster|weight) (?:by|on) (?=[\w{])", "the column follows the first word", "write", r"\1 "),
    Habit(r"^let .*(\*\*|\^)", "a let has no powers", "multiply, as in `age * age`"),
    Habit(
        r"^let NAME ?=.*([<>=]|\b(if|ifelse|case|when)\b)",
        "a let computes a number, and has no conditions",
        "cut a number into bands with `node`, as in `ordinal(young = ..40, old = 40..)`, or use min and max",
    ),
    Habit(r"^(let NAME) ?(?:<-|:=?) ?", "a let is defined with =", "write", r"\1 = "),
    Habit(r"^(NAME) ?(?:=|<-(?= ?c\()) ?(?=[{\[]|c\()", "a set starts with `set`", "write", r"set \1 = "),
    Habit(
        r"^(NODES) ?= ?(?=(linear|quantile|logistic|poisson|boosted|auto)\b)", "a family follows ~", "write", r"\1 ~ "
    ),
    Habit(
        r"^(NAME) ?(?:=|<-(?!>)) ?((?=.*([/*(]| - ))[^{\[]*|(?<== ).*\+.*)$",
        "a computed column starts with `let`",
        "write",
        r"let \1 = \2",
    ),
    # Equations
    Habit(r"^(NODES) ?~~ ?(NODES)$", "a shared cause is written a <-> b", "write", r"\1 <-> \2"),
    Habit(r"^(NAME) ?=~ ?(.*)", "a latent cause is declared, and then given edges", "write", r"latent \1\n\1 -> \2"),
    Habit(
        r"^(NAME) ?~ ?(NAME(?: ?[+,] ?NAME)+|\{[^{}]*\})$",
        "`~` takes a family, not R's formula",
        "state the causes as edges",
        lambda found: f"{_braced(found[2].strip('{}'))} -> {found[1]}",
    ),
    Habit(
        r"^NAME\(.*\) ?~",
        "the left of `~` is a node, with no function",
        "compute a column with `let`; for an audit in percent, write `outcome pay (gaps = percent)`",
    ),
    Habit(
        r"~ ?NAME ?\(.*(\^|\*\*|\b(I|C|poly|bs|ns|s|factor) ?\()",
        "the only function in a term is spline(NODE)",
        "write spline(age) for a curve; a node's declaration says whether it is a factor",
    ),
    Habit(r"^(?!let )(.*[(,] ?NAME) ?: ?(?=[-0-9.]+ ?[,)])", "an option is given with =", "write", r"\1 = "),
    Habit(
        r"(?<=~)( ?NAME ?\([^~]*[+:][^~]*\))$",
        "terms are separated by commas, and a product is a * b",
        "the edges give the inputs, and brackets only add terms",
        lambda found: re.sub(r" ?: ?", " * ", re.sub(r" ?\+ ?", ", ", found[1])),
    ),
    Habit(
        r"~.*[+*:|~]",
        "`~` takes a family, not R's formula",
        "state the causes as edges, and give `~` only a family, such as linear",
    ),
    Habit(r"^(predictor NAME|NODES ?~ ?NAME),? (NAME ?=.*)", "options go in brackets", "write", r"\1(\2)"),
    Habit(
        r"(= ?)([0-9.]*[0-9]) ?%(?= ?[,)])",
        "a share is a number from 0 to 1",
        "write",
        lambda found: f"{found[1]}{float(found[2]) / 100:g}" if found[2].count(".") < 2 else found[0],
    ),
    # Edges
    Habit(
        r"^NAME ?\[[^=]*=.*\]$", "a node has no attributes", "declare it with its type, as in `node age: continuous`"
    ),
    Habit(r"(->[^[]*?) ?\[[^=]*=.*\]$", "an edge has no attributes", "if they only say how it looks, write", r"\1"),
    Habit(r"<(--+|=+)>", "a shared cause is written a <-> b", "write", "<->"),
    Habit(
        r"^(?!KEYWORD )(.*?) ?(?:(?<![<@])(?:=+>|--+>|- >|->>)|(?<![-<@])>|(?<= )(?:causes|affects) ) ?",
        "an edge is written a -> b",
        "write",
        r"\1 -> ",
    ),
    Habit(
        r"^NODES ?(--|@-[>@]|o-[>o]|<-[@o]| - ) ?NODES$",
        "this edge has no known direction",
        "write a -> b if a causes b, or a <-> b if they share an unrecorded cause",
    ),
    Habit(
        r"^NODES( ?(<->|<-|->) ?NODES){2,}$",
        "a chain has only arrows that run from cause to effect",
        "write",
        _single_edges,
    ),
    Habit(r"^NODES ?<- ?NODES$", "an edge runs from cause to effect", "write", _single_edges),
    Habit(
        r"^NAME ?<-(?!>| ?c\()",
        "`<-` is neither an edge nor an assignment",
        "write an edge from cause to effect, `{a, b} -> y`, or compute a column, `let y = a + b`",
    ),
    Habit(r"(-> ?NODES), ?(?=NODES ?<?->)", "a line holds one statement", "write", r"\1\n"),
    # Declarations and lists
    Habit(r"^(set NAME)(?: ?: ?| ?<- ?| )(?=[\w{\[(])", "a set is named with =", "write", r"\1 = "),
    Habit(
        r"^(?!KEYWORD )(?=NODES ?: ?(continuous|count|binary|categorical|ordinal)\b)",
        "a declaration starts with `node`",
        "write",
        "node ",
    ),
    Habit(
        r"^((?:node|monotone|missing) NODES)(?: ?= ?| is | in | as | )(?=[-{\[(]|[\w.])(?!.*:)",
        "a colon follows the names",
        "write",
        r"\1: ",
    ),
    Habit(r"^(node NODES ?: ?NAME), (?=NODES ?:)", "a line holds one statement", "write", r"\1\nnode "),
    Habit(r"^((?:sensitive|latent|correct) NAME) (?:and|&) ", "several names or values go in braces", "write", r"\1, "),
    Habit(r"^node NODES ?:?$", "the node has no type", "give the type, as in `node age: continuous`"),
    Habit(
        r"^(node .*: ?(?:continuous|count)) ?\[ ?([-0-9.]+) ?(?:,|\.\.) ?([-0-9.]+) ?\]$",
        "a range is written LOW..HIGH, in round brackets",
        "write",
        r"\1(\2..\3)",
    ),
    Habit(r"^(node .*: ?NAME) ?[{\[](.*)[}\]]$", "levels go in round brackets", "write", r"\1(\2)"),
    Habit(
        r"^node .*= ?[<>]",
        "numbers are cut into bands",
        "write them as in `ordinal(young = ..40, old = 40..)`; a band includes its low end only",
    ),
    Habit(
        r"^node .*\(.*\w ?[/|<;] ?\w",
        "levels are separated by commas",
        "list them lowest first, as in `binary(no, yes)`; a level with signs in it goes in double quotes",
    ),
    Habit(
        r"^(?!let )(.*?)(?<!\w)(?<!\w )(?:\[([^][]*)\]|c?\(([^()=]*)\))|^(?!let )(KEYWORD |.* (?:in|except|for) )"
        r"(?:\[([^][]*)\]|c?\(([^()=]*)\))",
        "several names or values go in braces",
        "write",
        lambda found: f"{found[1] or found[4] or ''}{{{found[2] or found[3] or found[5] or found[6] or ''}}}",
    ),
    Habit(
        r"(^(?!advantaged|let |outcome|predictor)(?:KEYWORD )?|-> ?|^missing NODES ?: ?|^set NAME ?= ?"
        r"| (?:in|except|for) )"
        r"((?:-?NAME ?[,+] ?)+-?NAME)(?= ?(?:$|:|<?->|~|for ))",
        "several names or values go in braces",
        "write",
        lambda found: found[1] + _braced(found[2]),
    ),
    Habit(
        r"^(?!KEYWORD )[^~]*NAME NAME|^(node|latent|sensitive|set|cluster) [^:=]*NAME NAME|[{(,] ?NAME NAME",
        "two names stand side by side",
        'separate them, as in {a, b}; a name with spaces goes in double quotes, as in "job title"',
    ),
)
