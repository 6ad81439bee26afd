"""The settings with which Sphinx builds the manual as a site. The README has the command."""

import sys
from pathlib import Path

import stab2

sys.path.insert(0, str(Path(__file__).parent / "extensions"))

project = "stab2"
release = stab2.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    # This puts MathJax into the site, so that formulas are typeset without a network.
    "sphinx-mathjax-offline",
    # The rest are in extensions/.
    "api_names",
    "command_page",
    "typography",
]
exclude_patterns = ["**/.ipynb_checkpoints"]

# The pages keep to the Markdown that GitHub shows too, with the same anchors.
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
# Typographic quotes would also turn the two hyphens of an option into a dash.
smartquotes = False

# The notebooks are shown with their stored outputs. The slow tests run them.
nb_execution_mode = "off"

# In a docstring, `name` is a link to that function or class.
default_role = "py:obj"
autodoc_member_order = "bysource"
# The docstrings give the types in words, which are easier to read than the annotations.
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_param = False
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]

# The button beside an example copies its commands, without prompts and output.
copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True
copybutton_line_continuation_character = "\\"

html_theme = "furo"
html_title = f"stab2 {release}"
html_show_copyright = False
html_copy_source = False
html_css_files = ["site.css"]
html_static_path = ["site.css"]
