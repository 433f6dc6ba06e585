"""Run replicates on cores or a cluster, and keep what is finished."""
