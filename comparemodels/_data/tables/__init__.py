"""Any table, however it was saved, as text cells; and those cells as numbers and dates."""

from .table import Table, read_table, table_from_bytes

__all__ = ["Table", "read_table", "table_from_bytes"]
