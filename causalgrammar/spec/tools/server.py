"""The language server: it puts a Document's answers into the protocol's terms."""

import asyncio
import bisect
import re
from collections.abc import Iterable
from contextlib import suppress

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer

from ..._findings import Finding
from ..._text import printable
from ..._version import __version__
from ...errors import SpecError, UsageError
from ..language.source import Span
from .actions import actions
from .colours import KINDS, colours
from .completion import completions
from .document import Document, Edit
from .layout import format_spec

_SEVERITIES = {
    "error": lsp.DiagnosticSeverity.Error,
    "warning": lsp.DiagnosticSeverity.Warning,
    "note": lsp.DiagnosticSeverity.Information,
}
_ITEM_KINDS = {
    "keyword": lsp.CompletionItemKind.Keyword,
    "node": lsp.CompletionItemKind.Variable,
    "set": lsp.CompletionItemKind.Module,
    "level": lsp.CompletionItemKind.EnumMember,
    "type": lsp.CompletionItemKind.Class,
    "function": lsp.CompletionItemKind.Function,
    "option": lsp.CompletionItemKind.Property,
}


class OpenFile:
    """One version of a file. Editors count columns in code units, mostly of UTF-16, and we count characters."""

    def __init__(self, server: LanguageServer, uri: str, version: int, text: str) -> None:
        self.uri, self.version = uri, version
        # The parser drops a byte order mark, which would shift the first line. A zero-width space it passes over.
        self.document = Document(re.sub("\r\n?", "\n", re.sub("^\ufeff", "\u200b", text)))
        self._units = server.workspace.position_codec.client_num_units

    def offset(self, position: lsp.Position) -> int:
        text, starts = self.document.text, self.document.line_starts
        if position.line >= len(starts):
            return len(text)
        offset, units = starts[position.line], 0
        while offset < len(text) and text[offset] != "\n" and units < position.character:
            units += self._units(text[offset])
            offset += 1
        return offset

    def position(self, offset: int) -> lsp.Position:
        starts = self.document.line_starts
        line = bisect.bisect_right(starts, offset) - 1
        return lsp.Position(line, self._units(self.document.text[starts[line] : offset]))

    def range(self, span: Span) -> lsp.Range:
        return lsp.Range(self.position(span.start), self.position(span.stop))

    def edit(self, edits: Iterable[Edit]) -> lsp.WorkspaceEdit:
        return lsp.WorkspaceEdit({self.uri: [lsp.TextEdit(self.range(span), text) for span, text in edits]})

    def diagnostic(self, finding: Finding) -> lsp.Diagnostic:
        message = printable(finding.message) + (f"\nfix: {printable(finding.fix)}" if finding.fix else "")
        place = self.range(self.document.span_of(finding))
        return lsp.Diagnostic(place, message, _SEVERITIES[finding.severity], finding.code, source="causalgrammar")


class SpecServer(LanguageServer):
    def __init__(self) -> None:
        # Whole texts are sent, since pygls would apply a partial change by Python's line ends, which are more.
        super().__init__("causalgrammar", __version__, text_document_sync_kind=lsp.TextDocumentSyncKind.Full)
        self.files: dict[str, OpenFile] = {}
        self._checking = asyncio.Lock()
        self._publishing: set[asyncio.Task[None]] = set()  # asyncio does not keep a task alive

    def file(self, identifier: lsp.TextDocumentIdentifier) -> OpenFile:
        """A file that the editor has not opened is empty: the server reads nothing from the disk."""
        return self.files.get(identifier.uri) or OpenFile(self, identifier.uri, 0, "")

    async def findings(self, file: OpenFile) -> list[Finding] | None:
        """None if the file has changed meanwhile. The first check of a backdoor path imports dowhy, so it is slow."""
        async with self._checking:
            if self.files.get(file.uri) is not file:
                return None
            findings = await asyncio.to_thread(lambda: file.document.findings)
        return findings if self.files.get(file.uri) is file else None

    async def publish(self, file: OpenFile) -> None:
        if (findings := await self.findings(file)) is not None:
            diagnostics = [file.diagnostic(finding) for finding in findings]
            self.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(file.uri, diagnostics, file.version))

    def update(self, uri: str, version: int, text: str) -> None:
        # This is done at once, so that the editor's next request sees the new text.
        self.files[uri] = OpenFile(self, uri, version, text)
        task = asyncio.create_task(self.publish(self.files[uri]))
        self._publishing.add(task)
        task.add_done_callback(self._publishing.discard)


server = SpecServer()


@server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)
def did_open(params: lsp.DidOpenTextDocumentParams) -> None:
    opened = params.text_document
    server.update(opened.uri, opened.version, opened.text)


@server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)
def did_change(params: lsp.DidChangeTextDocumentParams) -> None:
    changed = params.text_document
    server.update(changed.uri, changed.version, server.workspace.get_text_document(changed.uri).source)


@server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
def did_close(params: lsp.DidCloseTextDocumentParams) -> None:
    server.files.pop(params.text_document.uri, None)
    server.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(params.text_document.uri, []))


@server.feature(lsp.TEXT_DOCUMENT_CODE_ACTION, lsp.CodeActionOptions([lsp.CodeActionKind.QuickFix]))
async def code_action(params: lsp.CodeActionParams) -> list[lsp.CodeAction]:
    file, offered = server.file(params.text_document), []
    for finding in await server.findings(file) or ():
        diagnostic = file.diagnostic(finding)
        if (
            diagnostic.range.start.line <= params.range.end.line
            and params.range.start.line <= diagnostic.range.end.line
        ):
            offered += [
                lsp.CodeAction(
                    printable(action.title), lsp.CodeActionKind.QuickFix, [diagnostic], edit=file.edit(action.edits)
                )
                for action in actions(file.document, finding)
            ]
    return offered


@server.feature(lsp.TEXT_DOCUMENT_COMPLETION)
def completion(params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
    file = server.file(params.text_document)
    span, choices = completions(file.document, file.offset(params.position))
    typed, is_quoting = file.range(span), file.document.text.startswith('"', span.start, span.stop)
    return [
        lsp.CompletionItem(
            choice.text,
            kind=_ITEM_KINDS[choice.kind],
            filter_text=choice.text if is_quoting else choice.text.strip('"'),
            text_edit=lsp.TextEdit(typed, choice.text),
        )
        for choice in choices
    ]


@server.feature(lsp.TEXT_DOCUMENT_HOVER)
async def hover(params: lsp.HoverParams) -> lsp.Hover | None:
    file = server.file(params.text_document)
    if await server.findings(file) is None:
        return None
    text = file.document.hover(file.offset(params.position))
    # Plain text, so that no name is read as markup.
    return lsp.Hover(lsp.MarkupContent(lsp.MarkupKind.PlainText, text)) if text else None


@server.feature(lsp.TEXT_DOCUMENT_DEFINITION)
def definition(params: lsp.DefinitionParams) -> lsp.Location | None:
    file = server.file(params.text_document)
    span = file.document.definition(file.offset(params.position))
    return lsp.Location(file.uri, file.range(span)) if span else None


@server.feature(lsp.TEXT_DOCUMENT_PREPARE_RENAME)
def prepare_rename(params: lsp.PrepareRenameParams) -> lsp.Range | None:
    file = server.file(params.text_document)
    mention = file.document.name_at(file.offset(params.position))
    return file.range(mention.word.span) if mention else None


@server.feature(lsp.TEXT_DOCUMENT_RENAME)
def rename(params: lsp.RenameParams) -> lsp.WorkspaceEdit:
    file = server.file(params.text_document)
    try:
        return file.edit(file.document.rename(file.offset(params.position), params.new_name))
    except UsageError as refusal:
        raise JsonRpcException(str(refusal), lsp.LSPErrorCodes.RequestFailed.value) from None


@server.feature(lsp.TEXT_DOCUMENT_FORMATTING)
def formatting(params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit]:
    file = server.file(params.text_document)
    text = file.document.text
    # The editor shows the syntax errors already.
    with suppress(SpecError):
        if (laid_out := format_spec(text)) != text:
            return [lsp.TextEdit(file.range(Span(0, len(text))), laid_out)]
    return []


@server.feature(lsp.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, lsp.SemanticTokensLegend(list(KINDS), []))
def semantic_tokens(params: lsp.SemanticTokensParams) -> lsp.SemanticTokens:
    file = server.file(params.text_document)
    numbers, previous = [], lsp.Position(0, 0)
    for span, kind in colours(file.document.text, file.document.entries):
        start, end = file.position(span.start), file.position(span.stop)
        # Each token is placed from the start of the one before it.
        column = start.character - (previous.character if start.line == previous.line else 0)
        numbers += [start.line - previous.line, column, end.character - start.character, KINDS.index(kind), 0]
        previous = start
    return lsp.SemanticTokens(numbers)
