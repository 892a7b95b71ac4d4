"""Set up the virtual environment that the Makefile's targets run in.

Run ``python tools/install.py .venv dev docs`` to install this checkout, editable, with those
extras. Extras add up: those of earlier calls stay, and a call that asks for nothing new does
nothing. uv does the installing where it can, since it is many times faster than pip.

The syntax is that of Python 3.6, so that an old Python gets as far as the check of its version.
"""

import argparse
import ast
import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

if sys.version_info < (3, 11):  # noqa: UP036
    sys.exit(
        f"error: brianeeg needs Python 3.11 or later, and {sys.executable} is "
        f"{sys.version.split()[0]}. Name a newer one, as in `make demo PYTHON=python3.12`."
    )

CHECKOUT = Path(__file__).resolve().parent.parent
# uv does not read pip's settings. These say where packages come from, so they are handed on:
# uv's variable for each, and what separates its values there.
HANDED_ON = {
    "index-url": ("UV_INDEX_URL", " "),
    "extra-index-url": ("UV_EXTRA_INDEX_URL", " "),
    "find-links": ("UV_FIND_LINKS", ","),
    "constraint": ("UV_CONSTRAINT", " "),
    "trusted-host": ("UV_INSECURE_HOST", " "),
    "cert": ("SSL_CERT_FILE", " "),
}
# With one of these, uv would fetch something that pip would not, or by another way.
LEFT_TO_PIP = ("no-index", "proxy", "client-cert", "keyring-provider", "no-binary", "only-binary")


def say(message: str) -> None:
    """Announce a step."""
    print(f"==> {message}", flush=True)


def succeeds(*command: str | Path, env: dict[str, str] | None = None) -> bool:
    """Run a command with its output on the screen."""
    try:
        return subprocess.run(command, env=env).returncode == 0
    except OSError as error:
        print(error, file=sys.stderr)
        return False


def check_same_python(venv: Path) -> None:
    """Refuse an environment of another Python, whose packages this one could not load."""
    versions = [folder.name.removeprefix("python") for folder in venv.glob("lib/python3.*")]
    wanted = f"{sys.version_info.major}.{sys.version_info.minor}"
    if versions and wanted not in versions:
        sys.exit(
            f"error: {venv} was made with Python {versions[0]}, not {wanted}. "
            f"Remove it, or name another folder, as in `VENV=.venv-{wanted}`."
        )


def pip_settings(python: Path) -> dict[str, str]:
    """Return what pip's files and variables set for ``pip install``."""
    listing = subprocess.check_output([python, "-m", "pip", "config", "list"], text=True)
    settings = {}
    for section in ("global.", "install.", ":env:."):  # The later overrides the earlier.
        for line in listing.splitlines():
            if line.startswith(section):
                name, value = line.removeprefix(section).split("=", 1)
                settings[name] = ast.literal_eval(value)
    return {name: value for name, value in settings.items() if value}


def uv_variables(settings: dict[str, str]) -> dict[str, str]:
    """Return the variables under which uv takes packages from where pip would."""
    variables = {
        variable: separator.join(settings[name].split())
        for name, (variable, separator) in HANDED_ON.items()
        if name in settings
    }
    if "extra-index-url" in settings:
        # pip takes the best version in any index. uv would stop at the first that has the name.
        variables["UV_INDEX_STRATEGY"] = "unsafe-best-match"
    return {**variables, **os.environ}


def find_uv(python: Path) -> str | None:
    """Return the uv on the path, or else one in the environment, installing it if need be."""
    found = shutil.which("uv") or shutil.which("uv", path=python.parent)
    if found:
        return found
    say("Fetching uv, a faster installer")
    # Without a wheel for this machine, pip would start to compile uv.
    succeeds(python, "-m", "pip", "install", "--only-binary", "uv", "uv")
    return shutil.which("uv", path=python.parent)


def install(venv: Path, requirement: list[str], label: str) -> None:
    """Install with uv or else with pip, making the environment first if there is none."""
    python = venv.absolute() / "bin" / "python"
    if not (python.exists() and python.with_name("pip").exists()):
        say(f"Making the environment {venv}")
        if not succeeds(sys.executable, "-m", "venv", venv):
            sys.exit(f"error: {venv} could not be made. The lines above say why.")

    # Python compiles each module at its first import and keeps the result, which is quicker than
    # compiling them all now. Where it is told to keep nothing, every start would pay again.
    compile_now = sys.dont_write_bytecode
    settings = pip_settings(python)
    obstacles = [name for name in LEFT_TO_PIP if name in settings]
    uv = None if obstacles else find_uv(python)
    if uv:
        say(f"Installing {label} with uv" + (", and compiling its modules" if compile_now else ""))
        options = ["--compile-bytecode"] if compile_now else []
        command = [uv, "pip", "install", "--python", str(python), *options, *requirement]
        if succeeds(*command, env=uv_variables(settings)):
            return
        reason = "uv failed"
    else:
        reason = f"pip is set up with {obstacles[0]}" if obstacles else "uv could not be had"
    say(f"Installing {label} with pip, since {reason}. This takes a few minutes")
    options = [] if compile_now else ["--no-compile"]
    if not succeeds(python, "-m", "pip", "install", *options, *requirement):
        sys.exit(f"error: {label} could not be installed. The lines above say why.")


def install_checkout(venv: Path, extras: set[str]) -> None:
    """Install the checkout, unless the environment has it as it is, with these extras."""
    record = venv / "brianeeg-installed.json"
    project = hashlib.sha256(bytes(CHECKOUT) + (CHECKOUT / "pyproject.toml").read_bytes())
    try:
        before = json.loads(record.read_text())
    except (OSError, ValueError):
        before = {"extras": []}
    # Earlier extras are asked for again, so that the versions chosen suit them too.
    names = sorted(extras.union(before["extras"]))
    wanted = {"project": project.hexdigest(), "extras": names}
    if wanted != before or not (venv / "bin" / "python").exists():
        suffix = f"[{','.join(names)}]" if names else ""
        install(venv, ["--editable", f"{CHECKOUT}{suffix}"], f"brianeeg{suffix}")
        record.write_text(json.dumps(wanted))


def main() -> None:
    """Install what the command line asks for."""
    parser = argparse.ArgumentParser(description="Set up an environment with brianeeg.")
    parser.add_argument("venv", type=Path, help="the environment's folder")
    parser.add_argument("extras", nargs="*", help="extras, with spaces or commas between them")
    parser.add_argument("--wheel", type=Path, help="install this file in place of the checkout")
    arguments = parser.parse_args()
    check_same_python(arguments.venv)
    if arguments.wheel:
        install(arguments.venv, [str(arguments.wheel)], arguments.wheel.name)
    else:
        install_checkout(arguments.venv, set(" ".join(arguments.extras).replace(",", " ").split()))


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
