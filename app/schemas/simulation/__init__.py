"""The bodies of /v1/simulate: `playback` for both links, and `nr_playback` for what NR adds."""
