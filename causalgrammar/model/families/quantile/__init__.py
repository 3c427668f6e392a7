"""`quantile`: a twin keeps the person's rank among people with the same inputs."""
