"""The jobs, as functions: each takes files or tables and options, and gives a result."""
