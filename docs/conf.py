"""Settings of Sphinx, which builds the manual."""

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

import dikin

project, release = "Dikin", dikin.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
exclude_patterns = ["README.md"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "literal"
autodoc_typehints = "none"
napoleon_google_docstring = False
# So that names which share a description stay together.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"
copybutton_exclude = ".linenos, .gp, .go"

html_theme = "furo"
html_title = f"Dikin {release}"
html_show_copyright = False
html_math_renderer = "mathml"
html_static_path, html_css_files = ["static"], ["manual.css"]


def _write_math(writer, node):
    block = isinstance(node, nodes.math_block)
    formula = tex2mathml(node.astext(), as_block=block)
    writer.body.append(f'<div class="formula">{formula}</div>' if block else formula)
    raise nodes.SkipNode


def _keep_bars(app, what, name, target, options, lines):
    """In a docstring, |x| is a magnitude. Sphinx would read a substitution."""
    lines[:] = [line if ">>>" in line else line.replace("|", "\\|") for line in lines]


def _is_private(app, what, name, target, skip, options):
    """What the page lists is promised to users. Those names, and no others, have an example."""
    return skip or "Examples" not in (target.__doc__ or "")


def _hide_fields(app, what, name, target, options, signature, annotation):
    """A class without documented parameters is made by Dikin, or takes none."""
    return ("", None) if what == "class" and "Parameters" not in target.__doc__ else None


def setup(app):
    app.connect("autodoc-process-signature", _hide_fields)
    app.connect("autodoc-skip-member", _is_private)
    app.connect("autodoc-process-docstring", _keep_bars)
    # Browsers draw MathML themselves, so the site loads nothing from elsewhere.
    app.add_html_math_renderer("mathml", (_write_math, None), (_write_math, None))
