"""The bodies of /v1/channels/estimate: `uploads` holds the files, and `estimate` the options and answer."""
