"""Running jobs with mrjob: runners, records, shipping code, file systems."""
