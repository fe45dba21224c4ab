"""Arrays, errors, stored state, tables and threads."""
