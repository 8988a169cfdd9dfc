"""Long searches that outlive any process. This is the only package that imports DBOS."""
