"""What sphinx-gallery needs to run several Brian2 scripts in one process."""

import shutil
from pathlib import Path
from typing import Any

import brian2
from brian2.devices.device import all_devices
from sphinx.application import Sphinx
from sphinx.config import Config

from _site.fingerprint import fingerprint


def reset_brian2(gallery_conf: dict[str, Any], script: str) -> None:
    """Give the next script the devices and the clock of a fresh process."""
    for device in all_devices.values():
        device.reinit()
    brian2.set_device("runtime")
    brian2.prefs.codegen.target = "numpy"  # as for the pages
    brian2.start_scope()
    brian2.defaultclock.dt = 0.1 * brian2.ms


def forget_outdated(app: Sphinx, config: Config) -> None:
    """Empty the gallery if the package changed. Sphinx-gallery only notices a changed script."""
    stamp = Path(app.confdir, "gallery", f"{fingerprint()}.stamp")
    if not stamp.exists():
        shutil.rmtree(stamp.parent, ignore_errors=True)
        stamp.parent.mkdir()
        stamp.touch()


def leave_out_the_lessons(app: Sphinx) -> None:
    """Keep sphinx-gallery from taking a folder with a README.md for a gallery of its own."""
    app.config.sphinx_gallery_conf["source_suffix"] = {".rst": "restructuredtext"}


def setup(app: Sphinx) -> dict[str, bool]:
    """Register with Sphinx."""
    app.connect("config-inited", forget_outdated)
    app.connect("builder-inited", leave_out_the_lessons, priority=20)
    return {"parallel_read_safe": True}
