"""Says what the site's pictures are made from, so that a stored one is reused only if it holds."""

import hashlib
import sys
from functools import cache
from importlib.metadata import distributions
from pathlib import Path

import brianeeg

HERE = Path(__file__).parent


@cache
def fingerprint() -> str:
    """Return a hash of the package, its shipped files, the stand-ins and the environment."""
    package = Path(brianeeg.__file__).parent
    files = [path for path in package.rglob("*") if path.is_file() and path.suffix != ".pyc"]
    files += [*package.parent.glob("models/*/*.toml"), *package.parent.glob("tasks/*/*.toml")]
    digest = hashlib.sha256(sys.version.encode())
    digest.update(repr(sorted({(each.name, each.version) for each in distributions()})).encode())
    for path in [*sorted(files), HERE / "kernel.py", HERE.parents[1] / "tests" / "stand_ins.py"]:
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]
