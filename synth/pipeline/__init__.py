"""The main job, from a spec to a design.

    Spec → forms → plans → exact circuit → real parts → judgement → ranking → Design

`choice.py` takes the candidates through those steps, and `main.py` is the way in.
"""
