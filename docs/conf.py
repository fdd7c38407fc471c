"""The settings of the site, which `make docs` builds with Sphinx."""

import sys
from pathlib import Path

import transitopt

sys.path.insert(0, str(Path(__file__).parent / "tools"))

project = "transitopt"
release = transitopt.__version__
copyright = "2026 The transitopt contributors"

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "formulas",
    "pages",
    "reference",
]
exclude_patterns = ["tools", "**/.ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath", "deflist"]
myst_heading_anchors = 3
# The notebooks hold their outputs. The tests run them, and `make notebooks` renews them.
nb_execution_mode = "off"

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_attr_annotations = False
napoleon_use_param = False
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
python_maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "transitopt"
html_static_path = ["tools/site.css"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_copy_source = False
# A browser cannot fetch the summaries when the site is opened from a disk.
html_show_search_summary = False
