"""One reader for each kind of file. They find the tables and arrays; `pdeready.measurements` finds their meaning."""
