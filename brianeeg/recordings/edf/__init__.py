"""EDF and BDF files, read where they lie; and EDF+ written through edfio.

MNE's reader goes through the whole file for the annotations, joins the pieces of a discontinuous
file without a mark, takes any unit but "uV" and "mV" for volts, and misplaces slower channels
unless the file is loaded whole. The format is small, so it is read here; the tests compare with
MNE wherever MNE is right.
"""
