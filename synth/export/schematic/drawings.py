"""How each form of stage is drawn. A form that is not here is drawn plainly, with net labels.

A drawing shows only what lies left of and above what: the spacing follows from the parts that are fitted.

    R1      a role. It stands upright if a wire comes down to its first letter. If it is not fitted, its wires go too.
    U1      an op-amp, with + and - right above and below the U
    0       ground
    in out  the ports, at the far left and the far right
    *       where an inner node's name goes, in a format that needs it

Wires do not cross. An op-amp's three rows are a step apart, so on them no part may lie above or below a wire.
"""

import re

_SALLEN_KEY = """
           ┌─────────Y4────────────┐
           │                       │
in──Y1──*──┼──Y3──*──┬────────+    │
           │         │        U1───┼──out
           │         │   ┌────-    │
           │         │   │         │
           │         │   ├─*──Rf───┘
           │         │   │
           Y2        Y5  Rg
           │         │   │
           0         0   0
"""


_MULTIPLE_FEEDBACK = """
                  ┌─────────Y3────────┐
                  │                   │
                  │         ┌────Y5───┤
                  │         │         │
in──Rd──*──Y1──*──┼──Y4──*──┴────-    │
                  │              U1───┴──out
                  │            ┌─+
                  │            │
                  Y2           0
                  │
                  0
"""

_DUAL_AMPLIFIER = """
     ┌──────────────────────R4─────────────────────────┐
     │                                                 │
     │     ┌────────────*─────────────────┬─────R3─────┤
     │     │                              │            │
     │     ├────C2───┐                    │            │
     │     │         │                    └────-       │
     │     └────-    │                         U2──────┴──out
     │          U1───┴─*─R1──*──┬──────────────+
     ├──*───────+               │
     │                          │
     R5                         │
     │                          │
     0                          │
                                │
in──────────────Rq──────────────┼───┐
                                │   │
                                C1  R2
                                │   │
                                0   0
"""

_RC_LOWPASS = """
in──R1──*──┬───┬────────+
           │   │        U1───┬──out
           │   │   ┌────-    │
           │   │   │         │
           │   │   ├─*──Rf───┘
           │   │   │
           R2  C1  Rg
           │   │   │
           0   0   0
"""

_RC_HIGHPASS = """
in──C1──*──R2──*──┬────────+
                  │        U1───┬──out
                  │   ┌────-    │
                  │   │         │
                  │   ├─*──Rf───┘
                  │   │
                  R1  Rg
                  │   │
                  0   0
"""

_AMPLIFIER = """
in────────+
          U1───┬──out
     ┌────-    │
     │         │
     ├─*──Rf───┘
     │
     Rg
     │
     0
"""

_INVERTING_LOWPASS = """
           ┌────C1───┐
           │         │
           ├────R2───┤
           │         │
in──R1──*──┴────-    │
                U1───┴──out
              ┌─+
              │
              0
"""


_INVERTING_BANDPASS = """
                  ┌────C2───┐
                  │         │
                  ├────R2───┤
                  │         │
in──R1──*──C1──*──┴────-    │
                       U1───┴──out
                     ┌─+
                     │
                     0
"""

_TOW_THOMAS = """
             ┌───────────────────────R1─────────────*───┐
             │                                          │
             ├───Rq──┐                                  │
             │       │                                  │
             ├───C1──┤       ┌───C2──┐          ┌───R4──┤
             │       │       │       │          │       │
in───Y1───*──┴───-   │       │       │          │       │
                 U1──┼─R2─*──┴───-   │          │       │
               ┌─+   │           U2──┴─*─R3──*──┴───-   │
               │     │         ┌─+                  U3──┘
               │     │         │                  ┌─+
               │     │         │                  │
               0     │         0                  0
                     │
                     └──────────────────────────────────────────out
"""

# Rl would cross the wire to the output. So the loop is cut after U1, which then comes last.

_TOW_THOMAS_WITH_RL = """
          ┌───────────────────*───R2─────────────────────┐
          │                                              │
          │                                      ┌───Rq──┤
          │                                      │       │
          ├───C2──┐          ┌───R4──┐           ├───C1──┤
          │       │          │       │           │       │
in─┬─Rl─*─┴───-   │          │       │           │       │
   │          U2──┴─*─R3──*──┼───-   │           │       │
   │        ┌─+              │   U3──┴─*─R1──*───┼───-   │
   │        │                │ ┌─+               │   U1──┴──out
   │        │                │ │                 │ ┌─+
   │        │                │ │                 │ │
   │        0                │ 0                 │ 0
   │                         │                   │
   ├───────────────Rn────────┘                   │
   │                                             │
   ├───────────────Rd──*──Ch─────────────────────┤
   │                                             │
   └──────────────────────Rb─────────────────────┘
"""

_RC_ALLPASS = """
    ┌──Rg──*──┬────Rf───┐
    │         │         │
    │         └────-    │
in──┤              U1───┴──out
    └──R1──*──┬────+
              │
              C1
              │
              0
"""

_DELYIANNIS_ALLPASS = """
              ┌─────────C1────────┐
              │                   │
              │         ┌────R2───┤
              │         │         │
in──┬──R1──*──┴──C2──*──┴────-    │
    │                        U1───┴──out
    │                     ┌──+
    │                     │
    └────────Ra────*──────┤
                          │
                          Rb
                          │
                          0
"""

_LOW_SHELF = """
in───────────────+
                 U1────────┬──out
     ┌───────────-         │
     │                     │
     ├─*──Rf──*──┬────R1───┤
     │           │         │
     │           └────C1───┘
     Rg
     │
     0
"""

_HIGH_SHELF = """
in────────────+
              U1───┬──out
         ┌────-    │
         │         │
     ┌───┼─*──Rf───┘
     │   │
     │   └──R1──*──┐
     │             │
     Rg            C1
     │             │
     0             0
"""

_INVERTING_LOW_SHELF = """
                     ┌────C1───┐
                     │         │
           ┌──Rf──*──┴────R1───┤
           │                   │
in──Rg──*──┴──────────────-    │
                          U1───┴──out
                        ┌─+
                        │
                        0
"""

_INVERTING_HIGH_SHELF = """
           ┌──C1──┐     ┌────Rf───┐
           │      │     │         │
in──Rg──*──┴──R1──┴──*──┴────-    │
                             U1───┴──out
                           ┌─+
                           │
                           0
"""

_THIRD_ORDER_SALLEN_KEY = """
                         ┌─────────Y6────────────┐
                         │                       │
in──Y1──*──┬───┬──Y4──*──┴──Y5──*──┬────────+    │
           │   │                   │        U1───┼──out
           │   │                   │   ┌────-    │
           │   │                   │   │         │
           │   │                   │   ├─*──Rf───┘
           │   │                   │   │
           Y2  Y3                  Y7  Rg
           │   │                   │   │
           0   0                   0   0
"""

_THIRD_ORDER_MULTIPLE_FEEDBACK = """
                     ┌─────────R2────────┐
                     │                   │
                     │         ┌────C2───┤
                     │         │         │
in──R0──*──┬──R1──*──┼──R3──*──┴────-    │
           │         │              U1───┴──out
           │         │            ┌─+
           │         │            │
           C0        C1           0
           │         │
           0         0
"""

_PLAIN_LOWPASS = """
in──R1──┬───┬──out
        │   │
        R2  C1
        │   │
        0   0
"""

_PLAIN_HIGHPASS = """
in──R2──*──C1──┬──out
               │
               R1
               │
               0
"""

_TWIN_T = """
                     ┌──────────────C3─────────────────────┐
                     │                                     │
           ┌──R1──*──┴──R2──┐                              │
           │                │                              │
in──Rd──*──┤                ├──*──┬───┬───────────────+    │
           │                │     │   │               U1───┼──out
           │                │     │   │          ┌────-    │
           │                │     │   │          │         │
           └──C1──*──┬──C2──┘     R5  C4         ├─*──Rf───┤
                     │            │   │          │         │
                     │            0   0          Rg        │
                     │                           │         │
                     │                           0         │
                     │                                     │
                     ├──────────────R4─────────────────────┘
                     │
                     R3
                     │
                     0
"""

_BAINTER = """
                             ┌───────────────R4──────────────────┐
                             │                                   │
          ┌───R2──┐          ├───C1──┐                           │
          │       │          │       │                           │
in─┬─R1─*─┴───-   │          │       │                           │
   │          U1──┴─*─R3──*──┴───-   │                           │
   │        ┌─+                  U2──┴─*─R5──*──┬───────────+    │
   │        │                  ┌─+              │           U3───┼──out
   │        │                  │                │      ┌────-    │
   │        │                  │                │      │         │
   │        0                  0                │      ├─*──Rf───┘
   │                                            │      │
   └───────────────────C2───────────────────────┘      Rg
                                                       │
                                                       0
"""

_FLEISCHER_TOW = """
          ┌───────────────────────R1─────────────────────┐
          │                                              │
          │                  ┌───Rq──┐                   │
          │                  │       │                   │
          ├───C1──┐          ├───C2──┤           ┌───R4──┤
          │       │          │       │           │       │
in─┬─Rl─*─┴───-   │          │       │           │       │
   │          U1──┴─*─R2──*──┼───-   │           │       │
   │        ┌─+              │   U2──┴─*─R3──*───┼───-   │
   │        │                │ ┌─+               │   U3──┴──out
   │        │                │ │                 │ ┌─+
   │        │                │ │                 │ │
   │        0                │ 0                 │ 0
   │                         │                   │
   ├───────────────Rb────────┘                   │
   │                                             │
   └──────────────────────Rh─────────────────────┘
"""


def _with_roles(drawing: str, roles: str) -> str:
    """Puts the roles in place of Y1, Y2 and so on."""
    return re.sub(r"Y(\d)", lambda match: roles.split()[int(match[1]) - 1], drawing)


DRAWINGS = {
    "sallen-key-lowpass": [_with_roles(_SALLEN_KEY, "R1 R3 R2 C1 C2")],
    "sallen-key-highpass": [_with_roles(_SALLEN_KEY, "C1 C3 C2 R1 R2")],
    "sallen-key-bandpass": [_with_roles(_SALLEN_KEY, "R1 C1 C2 R3 R2")],
    "mfb-lowpass": [_with_roles(_MULTIPLE_FEEDBACK, "R1 C1 R2 R3 C2")],
    "mfb-highpass": [_with_roles(_MULTIPLE_FEEDBACK, "C1 R1 C2 C3 R2")],
    "mfb-bandpass": [_with_roles(_MULTIPLE_FEEDBACK, "R1 R2 C1 C2 R3")],
    "dual-amplifier-bandpass": [_DUAL_AMPLIFIER],
    "rc-lowpass": [_RC_LOWPASS],
    "rc-highpass": [_RC_HIGHPASS],
    "amplifier": [_AMPLIFIER],
    "inverting-amplifier": [_INVERTING_LOWPASS],
    "inverting-lowpass": [_INVERTING_LOWPASS],
    "inverting-highpass": [_INVERTING_BANDPASS],
    "inverting-bandpass": [_INVERTING_BANDPASS],
    "tow-thomas": [
        _with_roles(_TOW_THOMAS, "Rb"),
        _with_roles(_TOW_THOMAS, "Ch"),
        _with_roles(_TOW_THOMAS.replace("───Y1───*", "─Rd─*Y1─*"), "Ch"),
        _TOW_THOMAS_WITH_RL,
    ],
    "sallen-key-lowpass-3": [_with_roles(_THIRD_ORDER_SALLEN_KEY, "R0 C0 R3 R1 R2 C1 C2")],
    "sallen-key-highpass-3": [_with_roles(_THIRD_ORDER_SALLEN_KEY, "C0 R0 C3 C1 C2 R1 R2")],
    "mfb-lowpass-3": [_THIRD_ORDER_MULTIPLE_FEEDBACK],
    "plain-lowpass": [_PLAIN_LOWPASS],
    "plain-highpass": [_PLAIN_HIGHPASS],
    "twin-t": [_TWIN_T],
    "bainter": [_BAINTER],
    "fleischer-tow": [_FLEISCHER_TOW],
    "rc-allpass": [_RC_ALLPASS],
    "delyiannis-allpass": [_DELYIANNIS_ALLPASS],
    "low-shelf": [_LOW_SHELF],
    "high-shelf": [_HIGH_SHELF],
    "inverting-low-shelf": [_INVERTING_LOW_SHELF],
    "inverting-high-shelf": [_INVERTING_HIGH_SHELF],
}
"""By the name that a Block holds. The first drawing that has all of a stage's roles is taken."""
