"""Finding and parsing the files that public corpora keep beside their signal."""
