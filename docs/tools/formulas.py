"""A Sphinx extension that writes formulas as MathML, so that the site loads no script for them."""

from docutils import nodes
from latex2mathml.converter import convert


def write_inline(translator, node):
    translator.body.append(convert(node.astext()))
    raise nodes.SkipNode


def write_block(translator, node):
    translator.body.append(convert(node.astext(), display="block"))
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_inline, None), (write_block, None))
