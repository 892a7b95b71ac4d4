"""Heads: the scalp, the brain, electrodes and lead fields, from an MRI or from a template."""

from brianeeg.anatomy.head import Head

__all__ = ["Head"]
