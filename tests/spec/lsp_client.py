"""An editor's side of the protocol, on pygls's own client."""

import asyncio
import sys
from contextlib import asynccontextmanager

from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient

from ..populations import ROOT

URI = "untitled:spec.cfg"
FILE = lsp.TextDocumentIdentifier(URI)
_PATIENCE_SECONDS = 120


class Editor(LanguageClient):
    def __init__(self):
        super().__init__("editor", "1")
        self.edits = 0
        self._published = asyncio.Queue()

        @self.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def receive(params):
            self._published.put_nowait(params)

    async def server_exit(self, server):
        self.exit_status = server.returncode

    def type(self, text):
        self.edits += 1
        if self.edits == 1:
            self.text_document_did_open(lsp.DidOpenTextDocumentParams(lsp.TextDocumentItem(URI, "cfg", 1, text)))
        else:
            change = lsp.TextDocumentContentChangeWholeDocument(text)
            file = lsp.VersionedTextDocumentIdentifier(version=self.edits, uri=URI)
            self.text_document_did_change(lsp.DidChangeTextDocumentParams(file, [change]))

    async def diagnostics(self):
        """Those of the latest text."""
        while (published := await asyncio.wait_for(self._published.get(), _PATIENCE_SECONDS)).version != self.edits:
            pass
        return list(published.diagnostics)


@asynccontextmanager
async def editing():
    editor = Editor()
    await editor.start_io(sys.executable, "-m", "causalgrammar", "lsp", cwd=ROOT)
    try:
        editor.started = await editor.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities()))
        editor.initialized(lsp.InitializedParams())
        yield editor
    finally:
        await editor.shutdown_async(None)
        editor.exit(None)
        await editor.stop()
