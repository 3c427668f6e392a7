"""`causalgrammar lsp`, through a real client, and the notebook magic, in a real shell."""

import asyncio
import sys

import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException
from traitlets.config import Config

from .lsp_client import FILE, URI, editing

# The emoji takes two of the protocol's columns, and U+2028 ends a line for Python but not for an editor.
SPEC = '\ufeffnode {"😀", y}: binary  # a\u2028b\r\nnode m: count\r\nsensitive "😀"\r\noutcome y\r\n"😀" -> m -> y\r\n'


def place(line, start, stop):
    return lsp.Range(lsp.Position(line, start), lsp.Position(line, stop))


async def session():
    async with editing() as editor:
        editor.type(SPEC)
        assert await editor.diagnostics() == []
        at_m = {"text_document": FILE, "position": lsp.Position(4, 8)}
        hover = await editor.text_document_hover_async(lsp.HoverParams(**at_m))
        assert hover.contents.kind == lsp.MarkupKind.PlainText and "corrected for 😀" in hover.contents.value
        assert (await editor.text_document_definition_async(lsp.DefinitionParams(**at_m))).range == place(1, 5, 6)

        renaming = await editor.text_document_rename_async(lsp.RenameParams(FILE, lsp.Position(4, 13), "job offer"))
        assert [edit.range for edit in renaming.changes[URI]] == [place(0, 13, 14), place(3, 8, 9), place(4, 13, 14)]
        assert {edit.new_text for edit in renaming.changes[URI]} == {'"job offer"'}
        with pytest.raises(JsonRpcException, match="already has"):
            await editor.text_document_rename_async(lsp.RenameParams(new_name="y", **at_m))

        tokens = await editor.text_document_semantic_tokens_full_async(lsp.SemanticTokensParams(FILE))
        kind = editor.started.capabilities.semantic_tokens_provider.legend.token_types.index
        assert list(tokens.data[:10]) == [0, 1, 4, kind("keyword"), 0, 0, 6, 4, kind("variable"), 0]

        typed = 'm ~ poisson(spline({"😀"'
        for length in range(len(typed)):
            editor.type(SPEC + typed[:length])
        assert [found.message for found in await editor.diagnostics()] == ["this '(' is never closed\nfix: add ')'"]
        formatting = lsp.DocumentFormattingParams(FILE, lsp.FormattingOptions(2, True))
        assert not await editor.text_document_formatting_async(formatting)

        editor.type(SPEC + "m~poi")
        items = await editor.text_document_completion_async(lsp.CompletionParams(FILE, lsp.Position(5, 5)))
        assert lsp.TextEdit(place(5, 2, 5), "poisson") in [item.text_edit for item in items]
        (edit,) = await editor.text_document_formatting_async(formatting)
        assert edit.range.end == lsp.Position(5, 5) and edit.new_text.endswith("-> y\nm ~ poi\n")

        editor.type(SPEC + "m <-> y")
        (found,) = await editor.diagnostics()
        assert (found.code, found.severity) == ("open-backdoor", lsp.DiagnosticSeverity.Error)
        asking = lsp.CodeActionParams(FILE, found.range, lsp.CodeActionContext([found]))
        (action,) = await editor.text_document_code_action_async(asking)
        (edit,) = action.edit.changes[URI]
        assert edit.range == place(5, 0, 7)
        editor.type(SPEC + edit.new_text)
        assert await editor.diagnostics() == []
    assert editor.exit_status == 0


def test_an_editing_session():
    asyncio.run(session())


def test_the_server_says_what_to_install(run, monkeypatch):
    monkeypatch.delitem(sys.modules, "causalgrammar.spec.tools.server", raising=False)
    monkeypatch.setitem(sys.modules, "pygls.exceptions", None)
    assert "causalgrammar[editor]" in run("lsp", status=2).err


@pytest.fixture
def shell(tmp_path, monkeypatch):
    # A shell makes itself the main module, and the one shell of the process.
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    config = Config({"HistoryManager": {"enabled": False}})
    yield InteractiveShell.instance(ipython_dir=str(tmp_path), config=config)
    InteractiveShell.clear_instance()


def test_the_magic_checks_draws_and_keeps_a_spec(shell):
    text = 'node {s, "<y>"}: binary\nsensitive s\noutcome "<y>"\ns -> "<y>"\n'
    assert shell.run_cell("%load_ext causalgrammar").success
    with capture_output() as shown:
        assert shell.run_cell("%%spec hiring\n" + text).success
    verdict, picture = (output.data for output in shown.outputs)
    assert shell.user_ns["hiring"].outcome == "<y>"
    assert "identified" in verdict["text/plain"].lower() and "&lt;y&gt;" in picture["image/svg+xml"]

    with capture_output() as shown:
        assert not shell.run_cell("%%spec hiring\n" + text + "y <- s").success
        assert not shell.run_cell("%%spec two words\n" + text).success
    assert "hiring:5:3: error" in shown.stderr and "one variable's name" in shown.stderr
    assert "hiring" not in shell.user_ns
