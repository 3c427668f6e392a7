"""Builds the manual: sphinx-build -W docs build/docs"""

from causalgrammar import __version__
from causalgrammar.spec.tools.lexer import SpecLexer

project, release = "causalgrammar", __version__
extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc"]
html_theme = "pydata_sphinx_theme"
html_title = f"{project} {release}"
html_show_copyright = False

myst_enable_extensions = ["colon_fence"]
myst_heading_anchors = 4
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 300
# The notebook writes files.
nb_execution_in_temp = True

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
numpydoc_show_class_members = False


def setup(app):
    app.add_lexer("cfg", SpecLexer)
