// JSON as it was written. `JSON.parse` would drop a repeated key, reorder keys and round long numbers.
// A node is `{raw}`, `{items}` or `{members}`, and one that was scanned has its `start` and `end`.

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[^\s,:[\]{}"]+|\S/g;
const LONGEST_LINE = 56;

export function isJson(text) {
  try {
    JSON.parse(text.replaceAll("Infinity", "1e999")); // which Python writes, and the service reads
    return true;
  } catch {
    return false;
  }
}

/** The text's node, or undefined if it is no JSON. */
export function scan(text) {
  if (!isJson(text)) return undefined;
  const open = [{ parts: [] }];
  for (const { 0: token, index: start } of text.matchAll(TOKEN)) {
    const end = start + token.length;
    if (token === "[" || token === "{") open.push({ parts: [], start });
    else if (token === "]" || token === "}") {
      const { parts, start: first } = open.pop();
      const inside = token === "]" ? { items: parts } : { members: paired(parts) };
      open.at(-1).parts.push({ ...inside, start: first, end });
    } else if (token !== "," && token !== ":") open.at(-1).parts.push({ raw: token, start, end });
  }
  return open[0].parts[0];
}

const paired = (parts) => parts.flatMap((part, k) => (k % 2 ? [[JSON.parse(parts[k - 1].raw), part]] : []));

export const nodeOf = (value) => (value === undefined ? undefined : scan(JSON.stringify(value)));

export function plain(node) {
  if (node?.items) return node.items.map(plain);
  if (node?.members) return Object.fromEntries(node.members.map(([key, value]) => [key, plain(value)]));
  return node && (node.raw.endsWith("Infinity") ? Number(node.raw) : JSON.parse(node.raw));
}

export const isText = (node) => node?.raw?.startsWith('"') ?? false;

export const member = (node, key) => node?.members?.findLast(([name]) => name === key)?.[1];

/** The object with these members in place of its own. One that is undefined is taken out. */
export function withMembers(node, changes) {
  const members = node?.members ?? [];
  const added = Object.entries(changes).filter(([key]) => !member(node, key));
  const changed = members.map(([key, value]) => [key, Object.hasOwn(changes, key) ? changes[key] : value]);
  return { members: [...changed, ...added].filter(([, value]) => value) };
}

/** The deepest node on the way to a field such as `constraints[2]` or `variables.x.lower`. */
export function nodeAt(node, field) {
  const [bracket, position] = field.match(/^\[(\d+)\]\.?/) ?? [];
  if (node.items?.[position]) return nodeAt(node.items[position], field.slice(bracket.length));
  const fitting = (node.members ?? []).filter(
    ([key]) => field.startsWith(key) && /^$|^[.[]/.test(field.slice(key.length)),
  );
  const [key, value] = fitting.sort(([a], [b]) => a.length - b.length).at(-1) ?? [];
  return value ? nodeAt(value, field.slice(key.length).replace(/^\./, "")) : node;
}

/** With a space after each comma and colon. */
export function oneLine({ raw, items, members }) {
  return raw ?? (items ? `[${items.map(oneLine).join(", ")}]` : `{${written(members, oneLine).join(", ")}}`);
}

/** With a line for each declaration, but not for each number of an array. */
export function indented(node, margin = "") {
  const line = oneLine(node);
  if (!(node.members?.length || node.items?.some(isText)) || (margin && line.length <= LONGEST_LINE))
    return line;
  const inner = `${margin}  `;
  const lines = node.items?.map(oneLine) ?? written(node.members, (value) => indented(value, inner));
  const [open, close] = node.items ? "[]" : "{}";
  return `${open}\n${lines.map((each) => inner + each).join(",\n")}\n${margin}${close}`;
}

const written = (members, write) => members.map(([key, value]) => `${JSON.stringify(key)}: ${write(value)}`);
