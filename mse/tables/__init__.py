"""Users' tables: cells, headers, numbers and units."""
