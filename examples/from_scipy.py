"""A script written for SciPy. Only its import has changed. The readings are made up."""

import numpy as np

from auglag.optimize import curve_fit, minimize


def response(dose, top, half, slope):
    return top / (1 + (half / dose) ** slope)


doses = np.array([0.5, 1, 2, 4, 8, 16, 32, 64])
effects = np.array([3.9, 11.2, 25.1, 49.0, 72.6, 89.8, 94.7, 99.1])
fitted, covariance = curve_fit(response, doses, effects, p0=[90, 5, 1], bounds=(0, np.inf))
print("top, half, slope:", fitted.round(2), "±", np.sqrt(np.diag(covariance)).round(2))

enough = {"type": "ineq", "fun": lambda dose: response(dose[0], *fitted) - 80}
least = minimize(lambda dose: dose[0], [20], bounds=[(0.1, 64)], constraints=enough)
print("least dose for an effect of 80:", least.x.round(2))
