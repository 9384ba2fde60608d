"""`synth tune`: a user's circuit → Setup → standard values → Tuning, which prints and saves itself."""
