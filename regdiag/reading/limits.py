"""Sizes far beyond real use, at which reading stops before it exhausts the machine."""

MEBIBYTE = 1 << 20
MAX_COLUMNS = 20_000
MAX_LINE_BYTES = 2 * MEBIBYTE
MAX_WORKBOOK_BYTES = 1024 * MEBIBYTE
MAX_SHEET_CELLS = 50_000_000
MAX_PARQUET_CELLS = 500_000_000
# Tables shrink to a tenth or so. Beyond the first figure, nothing may unpack more than this.
FREE_GZIP_BYTES, MAX_GZIP_RATIO = 128 * MEBIBYTE, 200
# Up to this size, all the parts of a file are looked at even if the first one suits.
CHEAP_BYTES = 2 * MEBIBYTE
