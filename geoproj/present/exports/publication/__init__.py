"""The workbook for readers: a sheet for each topic, with the years across."""
