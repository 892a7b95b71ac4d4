"""``brianeeg doctor``."""

from typer import Exit


def doctor() -> None:
    """Check the compiler, CUDA and versions, and say how to mend what is missing."""
    from brianeeg.engine.checkup import findings

    healthy = True
    for finding in findings():
        print(f"{finding.state:<8} {finding.subject:<9} {finding.detail}", flush=True)
        healthy &= finding.state != "missing"
    raise Exit(0 if healthy else 1)
