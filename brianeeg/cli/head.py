"""``brianeeg head``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brianeeg.cli.options import Force, Output
from brianeeg.cli.running import output_folder
from brianeeg.common.errors import InputError
from brianeeg.common.folders import check_destination


def head(
    t1: Annotated[
        Path, Argument(metavar="T1", help="A NIfTI or MGZ file, or a FreeSurfer subject folder.")
    ],
    output: Output = None,
    sites: Annotated[int, Option(metavar="N", help="How many sites to list in sites.tsv.")] = 300,
    brain_mask: Annotated[
        Path | None, Option(metavar="FILE", help="Use this brain instead of finding it in the T1.")
    ] = None,
    electrodes: Annotated[
        Path | None, Option(metavar="FILE", help="Digitised electrodes. Default: the 10-05 system.")
    ] = None,
    trans: Annotated[
        Path | None, Option(metavar="FILE", help="The electrodes' head-to-MRI transform (.fif).")
    ] = None,
    force: Force = False,
) -> None:
    """Turn an MRI into neuron sites and electrode positions."""
    from brianeeg.anatomy import Head
    from brianeeg.anatomy.folder import MARKER, PICTURE
    from brianeeg.anatomy.sites import check_site_count

    output = output_folder(output, "head")
    check_destination(output, marker=MARKER, force=force)
    check_site_count(sites)
    for given in (t1, brain_mask, electrodes, trans):
        if given is not None and given.resolve().is_relative_to(output.resolve()):
            raise InputError(f"Replacing {output} would delete {given}. Choose another folder.")

    if not t1.is_dir():
        made = Head.from_mri(t1, brain_mask=brain_mask, electrodes=electrodes, trans=trans)
    elif brain_mask is None:
        made = Head.from_freesurfer(t1, electrodes=electrodes, trans=trans)
    else:
        raise InputError(f"--brain-mask goes with a T1 file, such as {t1 / 'mri' / 'T1.mgz'}.")
    made.save(output, force=force, n_sites=sites)
    print(
        f"Wrote {output}: {sites:,} sites in a brain of {made.brain.volume / 1e3:,.0f} ml, and "
        f"{len(made.electrodes)} electrodes.\n"
        f"{'The fit is POOR. See' if made.problems else 'Check the fit in'} {output / PICTURE}."
    )
