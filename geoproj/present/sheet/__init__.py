"""One area's sheet of A4, as a page, a PDF or a picture."""
