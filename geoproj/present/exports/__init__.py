"""Files for other tools: a GIS, a spreadsheet or a data bank."""
