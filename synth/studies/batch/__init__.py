"""`synth batch`: a table → a job for each row → BatchResult."""
