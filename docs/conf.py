"""The site: sphinx-build -W docs build/site"""

import re
import sys
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx import addnodes

import smbench

sys.path.insert(0, str(Path(__file__).parent))
import command_reference

project = "smbench"
release = smbench.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["attrs_block", "dollarmath"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_default_options = {"members": True}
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


def _hide_unreadable_defaults(app, kind, name, documented, options, signature, result):
    """Show ... for a default such as <factory>, on which Sphinx gives up parsing a signature."""
    return signature and re.sub(r"<[^>]*>", "...", signature), result


def _hide_types_of_arguments(app, doctree):
    """They are long unions, which the arguments' texts say in words. Results keep their types."""
    for parameter in doctree.findall(addnodes.desc_parameter):
        text = parameter.astext()
        if ": " in text:
            name, _, annotated = text.partition(": ")
            _, has_default, default = annotated.partition(" = ")
            shown = f"{name}={default}" if has_default else name
            parameter.children = []
            parameter += addnodes.desc_sig_name(text=shown)


def _link_short_names(app, doctree):
    """Let `Plan` find its class, whichever module the docstring is in."""
    for reference in doctree.findall(addnodes.pending_xref):
        if reference.get("refdomain") == "py" and reference["reftarget"][:1].isupper():
            reference["refspecific"] = True


def setup(app):
    from pygments.lexers.special import TextLexer

    app.add_html_math_renderer("mathml", _writing("inline"), _writing("block"))
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _add_commands)
    app.connect("autodoc-process-signature", _hide_unreadable_defaults)
    app.connect("doctree-read", _hide_types_of_arguments)
    app.connect("doctree-read", _link_short_names)
