"""`eeglight doctor`: checking that this machine, or a node of a cluster, can train. It contacts no server."""
