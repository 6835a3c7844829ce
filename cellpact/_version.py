"""Cellpact's version. It is written only here, and the build reads it from this file.

The installed package's metadata is not consulted, because an editable install keeps the version
that it was installed with. docs/maintainers/releases.md says when to raise it.
"""

VERSION = "0.3.0"
