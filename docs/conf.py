"""Settings of the manual, which `make docs` builds. Neither that nor reading it needs a network."""

import inspect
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
html_static_path = ["phone.css"]
html_css_files = ["phone.css"]


def link_pages(app, what, name, documented, options, lines):
    """Turn a docstring's "docs/links.md" into a link."""
    lines[:] = [re.sub(r"docs/([\w-]+)\.md", r":doc:`\1`", line) for line in lines]


def commands():
    """Yield each command's --help."""
    group = click.Context(main, info_name="qkdcore", terminal_width=80, **main.context_settings)
    for name in main.list_commands(group):
        text = click.Context(main.get_command(group, name), group, name).get_help()
        yield f"### qkdcore {name}\n\n```text\n{text}\n```"


def public_names():
    """Yield the docstring of each function, and then of each class."""
    for name in sorted(qkdcore.__all__, key=lambda name: (name[0].isupper(), name)):
        public = getattr(qkdcore, name)
        if not isinstance(public, type):
            directive = f"autofunction:: qkdcore.{name}"
        elif issubclass(public, Exception):
            directive = f"autoexception:: qkdcore.{name}"
        else:
            directive = f"autoclass:: qkdcore.{name}"
            if methods := [each for each in dir(public) if is_own_method(public, each)]:
                directive += f"\n   :members: {', '.join(methods)}"
        yield f"```{{eval-rst}}\n.. {directive}\n```"


def is_own_method(owner, name):
    member = getattr(owner, name)
    return name[0] != "_" and inspect.isroutine(member) and not hasattr(tuple, name)


def add_reference(app, page, source):
    """Append the reference to the pages on the command line and on Python."""
    if entries := {"cli": commands, "api": public_names}.get(page):
        source[0] += "\n\n".join(["\n## Reference", *entries()]) + "\n"


def setup(app):
    app.connect("source-read", add_reference)
    app.connect("autodoc-process-docstring", link_pages)
