"""The KKT system: assembly, factorisation, inertia and refinement.

Every method solves with [[H + Σ + δI, Jᵀ], [J, −σI]] and needs its inertia. LAPACK's `sytrf` takes orders up
to 90, and below 2,500 a matrix that is a quarter full. The rest goes to our own multifrontal LDLᵀ on `dgemm`,
since no library that pip installs everywhere is both supernodal and symmetric indefinite.

The ordering is a band, then minimum degree, then nested dissection (both FERAL's), each tried only if the
predicted work repays it. A pattern is analysed once for a model.

Pivots are 1×1 and 2×2, with a threshold that starts at 1e-4 for a thin factor and at 0 for a heavy one. It
rises when refinement fails, and falls when delayed pivots outgrow three times the predicted storage.

Branches of the tree use as many cores as BLAS would, and the result does not depend on their number. Long
work runs on a thread of its own, which a time limit or a cancel stops.
"""
