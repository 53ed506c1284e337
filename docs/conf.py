"""How Sphinx builds the manual: `sphinx-build -W docs docs/_build`."""

from typing import Any

project = "pdflow"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
templates_path = ["_templates"]
exclude_patterns = ["_build"]
html_theme = "furo"
html_title = project
html_show_copyright = False

# These differ from a function's name only in letter case, which some file systems ignore.
autosummary_filename_map = {f"pdflow.{name}": f"pdflow.{name}-class" for name in ("Assignment", "Plan", "Transport")}
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "none"  # the docstrings give types with their shapes
napoleon_google_docstring = False
napoleon_use_ivar = True


def _skip_tuple_fields(app: Any, what: str, name: str, member: Any, skip: bool, options: Any) -> bool | None:
    """The class's own docstring describes them."""
    return (member.__doc__ or "").startswith("Alias for field number") or None


def setup(app: Any) -> None:
    app.connect("autodoc-skip-member", _skip_tuple_fields)
