// The controls of "Solve many times".

import { byId } from "./dom.js";

const STARTS = "";

const rounded = (value) => Number(value.toPrecision(12));

/** Offers the problem's single numbers, by name, for a sweep. */
export function offerSweeps(numbers) {
  const select = byId("series-kind");
  const names = Object.keys(numbers);
  const chosen = select.value;
  const sweeps = names.map((name) => new Option(`a sweep of ${name}`, name));
  select.replaceChildren(new Option("random starts", STARTS), ...sweeps);
  select.value = names.includes(chosen) ? chosen : STARTS;
  byId("series-range").hidden = select.value === STARTS;
  select.onchange = () => {
    const value = numbers[select.value] ?? 0;
    byId("series-range").hidden = select.value === STARTS;
    [byId("series-from").value, byId("series-to").value] = value ? [value / 2, rounded(1.5 * value)] : [0, 1];
  };
}

/** A batch's `scenarios` or `starts`. */
export function chosenCases() {
  const [from, to, size] = ["from", "to", "count"].map((key) => byId(`series-${key}`).valueAsNumber);
  const [parameter, { max }] = [byId("series-kind").value, byId("series-count")];
  if (!(Number.isInteger(size) && size >= 2 && size <= max))
    throw new Error(`Give a count from 2 to ${max}.`);
  if (parameter === STARTS) return { starts: size };
  if (!Number.isFinite(from + to)) throw new Error("Give both ends of the sweep.");
  const scenario = (_, k) => ({ [parameter]: rounded(from + ((to - from) * k) / (size - 1)) });
  return { scenarios: Array.from({ length: size }, scenario) };
}
