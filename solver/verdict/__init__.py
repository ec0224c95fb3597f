"""The status that a point earns, whatever found it.

`assess` takes four steps. `examination` finds residuals and rounding errors in the model's own units; where
doubles cancel, a small model is evaluated in Arb. `proof` and `krawczyk` try Krawczyk's test on the KKT
equations of the active set, with their inertia and strict complementarity, over the graph as written: in
doubles, then in Arb. Failing that, `refinement` asks that Newton steps be summable. `curvature`, `probe` and
`saturation` walk along the critical cone's directions of no upward curvature, and along idle variables.
What passes without a proof is judged again in Arb if only Arb sees Newton's step lead away.

A verdict may carry a `limit`, the verdict on the more exact point that its steps reached, or a `flaw` with a
better point. `auto/runner.py` adopts the first and goes on from the second. `better` in `verdict.py` ranks
any two verdicts, and `thresholds.py` holds the magnitudes that the tests share.
"""
