// Numbers and times as people read them.

/** So many significant digits, or all those before the point. */
export function number(value, digits = 7) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  const isPlain = size === 0 || (size >= 1e-4 && size < (Number.isInteger(value) ? 1e15 : 1e9));
  const rounded = Number(
    value.toPrecision(isPlain ? Math.max(digits, String(Math.trunc(size)).length) : digits),
  );
  return (isPlain ? String(rounded) : rounded.toExponential()).replaceAll("-", "−").replace("e+", "e");
}

export const moment = (time) => new Date(time).toLocaleString([], { dateStyle: "short", timeStyle: "short" });

export const duration = (seconds) =>
  seconds < 1 ? `${number(seconds * 1000, 3)} ms` : `${number(seconds, 3)} s`;

export const count = (amount, noun) => `${amount.toLocaleString("en")} ${noun}${amount === 1 ? "" : "s"}`;

export const shortened = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);
