"""Text tables as people save them: bytes to lines, lines to cells, cells to a recording."""

from brianeeg.recordings.tables.columns import open_data_frame
from brianeeg.recordings.tables.table import open_table

__all__ = ["open_data_frame", "open_table"]
