"""``brianeeg doctor``."""

from typer import Exit


def doctor() -> None:
    """Check that brianeeg is installed properly.

    Tries the libraries, the C++ compiler, the cache folder and CUDA, and prints a line for each.
    "ok" means that it works, and "optional" that you can do without it. A line marked "missing"
    says how to fix the problem, and the command then exits with 1.

    For example:
      brianeeg doctor
    """
    from brianeeg.engine.checkup import findings

    healthy = True
    for finding in findings():
        print(f"{finding.state:<8} {finding.subject:<9} {finding.detail}", flush=True)
        healthy &= finding.state != "missing"
    raise Exit(0 if healthy else 1)
