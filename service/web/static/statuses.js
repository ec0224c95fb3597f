// What a result's status says about its numbers.

/** Elsewhere the multipliers are a method's working values, and no prices. */
export const WITH_PRICES = ["optimal", "near_optimal", "feasible"];
export const SOLVED = [...WITH_PRICES, "degenerate"];
