"""Edits of a volume, which is built afresh for each."""

from __future__ import annotations

from ..ledger import SiteEdit
from ..region import Box
from .field import Volume
from .method import VolumeMethod


def rebuild_volumes(
    volumes: list[Volume], method: VolumeMethod, threads: int, edit: SiteEdit
) -> Box:
    """Replace the volumes in a list, which has one for each column of values."""
    values, gradients, hessians = edit.sites.column(0)
    first = Volume(edit.sites.points, values, method, gradients, hessians, threads)
    others = [first.with_values(*edit.sites.column(i)) for i in range(1, len(volumes))]
    volumes[:] = [first, *others]
    return Box.everywhere(3)
