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
        Path,
        Argument(
            metavar="T1",
            help="A T1-weighted scan that includes the scalp (NIfTI or MGZ), or a FreeSurfer "
            "subject's folder.",
        ),
    ],
    output: Output = None,
    sites: Annotated[
        int,
        Option(
            metavar="N",
            show_default=False,
            help="Number of positions to list in sites.tsv. Default: 300.",
        ),
    ] = 300,
    brain_mask: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="An image that is above zero inside the brain. Default: find the brain in the "
            "scan.",
        ),
    ] = None,
    electrodes: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Electrode positions measured on the person: a table of name, x, y and z in "
            "mm, or a montage file that MNE reads. Default: the 10-05 system.",
        ),
    ] = None,
    trans: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="The -trans.fif file from `mne coreg`, which aligns those electrodes with the "
            "scan. Default: they are in the scan's coordinates already.",
        ),
    ] = None,
    force: Force = False,
) -> None:
    """Make a head model from a person's MRI.

    Finds the scalp and the brain in the scan, puts electrodes on the scalp, and spreads positions
    for neurons (sites) through the brain. Give the new folder to match, forecast or simulate as
    --head.

    Writes a folder with the model, sites.tsv, electrodes.tsv and check.png. Always look at
    check.png: the red line should follow the brain, and the blue line the skin.

    For example:
      brianeeg head t1.nii.gz -o heads/01
      brianeeg head t1.nii.gz --electrodes cap.fif --trans cap-trans.fif
    """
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
