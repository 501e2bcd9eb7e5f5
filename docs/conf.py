"""The site: sphinx-build -W docs build/site"""

from docutils import nodes
from latex2mathml.converter import convert

import smbench

project, release = "smbench", smbench.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
add_module_names = False
smartquotes = False  # it would turn the -- of a flag into a dash
html_theme, html_title = "furo", "smbench"
html_static_path, html_css_files = ["style"], ["site.css"]
html_show_copyright = html_copy_source = False
html_math_renderer = "mathml"  # browsers draw it themselves, so the site needs no network


def _writing(display):
    def visit(translator, node):
        translator.body.append(convert(node.astext(), display=display))
        raise nodes.SkipNode

    return visit, None


def setup(app):
    from pygments.lexers.special import TextLexer

    app.add_html_math_renderer("mathml", _writing("inline"), _writing("block"))
    app.add_lexer("csv", TextLexer)
