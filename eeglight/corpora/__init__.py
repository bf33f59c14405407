"""One reader for each corpus. A reader takes a folder and returns labelled recordings."""
