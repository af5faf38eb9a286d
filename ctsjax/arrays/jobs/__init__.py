"""Each array synthesis as a job, with its report."""
