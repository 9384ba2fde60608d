"""`synth analyze`: a design or a netlist → Setup → Analysis, which prints and saves itself."""
