"""Settings of the manual, which `make docs` builds. Neither that nor reading it needs a network."""

import re

import click

import qkdcore
from qkdcore._cli import main

project = "qkdcore"
author = project_copyright = "The qkdcore developers"
release = qkdcore.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
]
myst_enable_extensions = ["dollarmath"]
smartquotes = False  # which would turn --m into a dash
myst_heading_anchors = 4  # the same anchors as on GitHub

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"  # the overloads would hide the arguments
autodoc_class_signature = "separated"
autodoc_default_options = {"exclude-members": "__init__, __new__"}
napoleon_use_ivar = True
napoleon_use_param = False  # which would repeat the text of "m, q" for each
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"qkdcore {release}"
html_copy_source = False


def link_pages(app, what, name, documented, options, lines):
    """Turn a docstring's "docs/links.md" into a link."""
    lines[:] = [re.sub(r"docs/([\w-]+)\.md", r":doc:`\1`", line) for line in lines]


def add_help(app, page, source):
    """Append each command's --help to the page on commands."""
    if page != "commands":
        return
    group = click.Context(main, info_name="qkdcore", terminal_width=88, **main.context_settings)
    for name in main.list_commands(group):
        text = click.Context(main.get_command(group, name), group, name).get_help()
        source[0] += f"\n## {name}\n\n```text\n{text}\n```\n"


def setup(app):
    app.connect("source-read", add_help)
    app.connect("autodoc-process-docstring", link_pages)
