import numpy as np


def market_split(power=1, **options):
    """Cornuéjols and Dawande's: points come at once, and the proof takes hours."""
    shares = np.random.default_rng(0).integers(100, size=(6, 50))
    return {
        "parameters": {"A": shares.tolist(), "half": (shares.sum(axis=1) // 2).tolist()},
        "variables": {"take": {"type": "binary", "shape": 50}},
        "minimize": f"sum(abs(A @ take - half)^{power})",
        "options": options,
    }
