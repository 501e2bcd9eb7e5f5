"""The site: sphinx-build -W docs build/site"""

import inspect
import sys
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.addnodes import pending_xref
from sphinx.util.typing import stringify_annotation

import smbench

sys.path.insert(0, str(Path(__file__).parent))
import command_reference

project = "smbench"
release = smbench.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["attrs_block", "dollarmath"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"  # the arguments' types are long unions, which their texts say in words
autodoc_default_options = {"members": True, "inherited-members": "tuple,BaseException"}
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"
autodoc_member_order = "bysource"
add_module_names = False
smartquotes = False  # it would turn the -- of a flag into a dash
html_theme = "furo"
html_title = "smbench"
html_static_path = ["style"]
html_css_files = ["site.css"]
html_show_copyright = html_copy_source = False
html_math_renderer = "mathml"  # browsers draw it themselves, so the site needs no network


def _writing(display):
    def visit(translator, node):
        translator.body.append(convert(node.astext(), display=display))
        raise nodes.SkipNode

    return visit, None


def _add_commands(app, page, source):
    if page == "flags":
        source[0] = source[0].replace(command_reference.PLACEHOLDER, command_reference.markdown())


def _show_result_type(app, kind, name, documented, options, signature, result):
    """Show the type of a function's result, which links to the class that describes it."""
    if kind not in ("function", "method"):
        return None
    returned = inspect.get_annotations(documented).get("return")
    return signature, stringify_annotation(returned, "smart") if returned else None


def _link_short_names(app, doctree):
    """Let `Plan` find its class, whichever module the docstring is in."""
    for reference in doctree.findall(pending_xref):
        if reference.get("refdomain") == "py" and reference["reftarget"][:1].isupper():
            reference["refspecific"] = True


def setup(app):
    from pygments.lexers.special import TextLexer

    app.add_html_math_renderer("mathml", _writing("inline"), _writing("block"))
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _add_commands)
    app.connect("autodoc-process-signature", _show_result_type)
    app.connect("doctree-read", _link_short_names)
