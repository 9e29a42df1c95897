"""Sphinx's settings. `build.py` gathers the pages."""

import truncstats

project = "truncstats"
release = truncstats.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "groupwise"
autodoc_typehints_format = "short"
autodoc_preserve_defaults = True
python_maximum_signature_line_length = 90
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"
highlight_language = "text"
smartquotes = False  # options are quoted in the docstrings, and get copied

myst_heading_anchors = 4
# The notebooks are stored with their outputs; `make course` runs them.
nb_execution_mode = "off"

html_theme = "furo"
html_title = f"truncstats {release}"
html_static_path = ["static"]
html_css_files = ["tables.css"]
html_show_copyright = False
html_copy_source = False
# A summary is fetched from its page, which browsers refuse under file://.
html_show_search_summary = False
napoleon_use_ivar = True  # Otherwise an attribute in a docstring is also listed as a member.
