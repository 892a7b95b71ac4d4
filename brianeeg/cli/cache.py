"""``brianeeg cache``."""

from typing import Annotated

from typer import Option

from brianeeg.common.errors import BrianEEGError


def cache(
    clear: Annotated[
        bool,
        Option(
            "--clear", help="Delete the compiled code. Cached head models and downloads are kept."
        ),
    ] = False,
) -> None:
    """Show or clear the cache of compiled code.

    Compiled simulations are kept, so that the same network need not be compiled twice. Prints where
    they are, and how much space they take. The environment variable BRIANEEG_CACHE moves the
    folder, and BRIANEEG_CACHE_LIMIT sets the limit (by default 1 GB).

    For example:
      brianeeg cache
      brianeeg cache --clear
    """
    from brianeeg.engine.building.cache import LIMIT_VARIABLE, BuildCache

    builds = BuildCache()
    if builds.folder is None:
        raise BrianEEGError(builds.problem)
    if clear:
        before = builds.size()
        if failures := builds.trim(0):
            raise BrianEEGError(
                f"Cannot delete {failures:,} file(s) in {builds.folder}. Check that you may write "
                "to it, or set BRIANEEG_CACHE to a folder of your own."
            )
        print(f"Cleared {(before - builds.size()) / 1e6:,.1f} MB.")
    print(f"folder  {builds.folder}")
    print(f"holds   {builds.size() / 1e6:,.1f} MB in {len(builds.entries()):,} files")
    print(f"limit   {builds.limit / 1e6:,.1f} MB, which {LIMIT_VARIABLE} sets")
