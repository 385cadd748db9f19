"""Sphinx's settings for the manual. `make docs` builds it."""

import sys
from pathlib import Path

import tailfolio

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "tailfolio"
author = "The tailfolio developers"
release = tailfolio.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx_copybutton",
    "sphinx-mathjax-offline",  # copies MathJax into the site, so that reading needs no network
    "navigation",
    "api_pages",
]
exclude_patterns = ["_site"]

# Dollars follow the rules of the code hosts, under which "$5 and $6" is not a formula.
myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = False
myst_dmath_allow_digits = False
myst_heading_anchors = 4
smartquotes_action = "D"  # dashes only, since quotation marks in a docstring are often Python's
highlight_language = "none"

default_role = "literal"
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
strip_signature_backslash = True  # without it, Napoleon loses the last character of weights_
python_maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"tailfolio {release}"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
copybutton_selector = "div:not(.highlight-text) > div.highlight > pre"
copybutton_exclude = ".linenos, .gp, .go"  # prompts and outputs
