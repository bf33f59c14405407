"""One reader for each format of signal. `io.opening` chooses among them."""
