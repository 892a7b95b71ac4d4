"""Render the templates of a project's files, and keep compiled templates."""

import functools
import hashlib
import sys
from pathlib import Path
from typing import Any

import jinja2
from jinja2.bccache import Bucket

from brianeeg.engine.building.cache import BuildCache


class CompiledTemplates(jinja2.BytecodeCache):
    """Keeps them in the cache of builds. Compiling takes longer than all their rendering."""

    def load_bytecode(self, bucket: Bucket) -> None:
        """Fill `bucket`, if its template was compiled before."""
        if content := BuildCache().get(_key(bucket)):
            bucket.bytecode_from_string(content)

    def dump_bytecode(self, bucket: Bucket) -> None:
        """Keep what `bucket` holds."""
        BuildCache().put(_key(bucket), bucket.bytecode_to_string())


def render(name: str, /, **values: Any) -> str:
    """Fill in the template `name`, of the device or of the fast loops."""
    return _environment().get_template(name).render(values)


def _key(bucket: Bucket) -> str:
    made_from = (bucket.key, bucket.checksum, jinja2.__version__, sys.version)
    return hashlib.sha256(repr(made_from).encode()).hexdigest()[:32]


@functools.cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(
            [Path(__file__).parent / part / "templates" for part in ("standalone", "fast")]
        ),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
        bytecode_cache=CompiledTemplates(),
    )
