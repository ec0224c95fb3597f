// The requests that the page sends for a problem, and the problem that such a request stands for.

import { member, nodeOf, oneLine, scan, withMembers } from "./json.js";

const withOptions = (request, options) =>
  withMembers(request, { options: options.members.length ? options : undefined });

/** With the path, if that can be drawn. */
export function single(text, planar) {
  const request = planar && scan(text);
  if (!request || member(request, "method")?.raw === '"check"') return text;
  return oneLine(
    withOptions(request, withMembers(member(request, "options"), { trace_points: nodeOf(true) })),
  );
}

/** Once for each method that can solve it, each with the options that it knows. */
export function forEachMethod(text, planar, methods) {
  const request = scan(text);
  const hasOperator = Boolean(member(request, "operator")?.members);
  const rivals = methods.filter(
    ({ name, takes_operator }) => !["auto", "check"].includes(name) && (takes_operator || !hasOperator),
  );
  return rivals.map(({ name, options }) => {
    const members =
      member(request, "options")?.members?.filter(([key]) => Object.hasOwn(options.properties, key)) ?? [];
    return single(oneLine(withMembers(withOptions(request, { members }), { method: nodeOf(name) })), planar);
  });
}

/** `cases` has `scenarios` or `starts`. */
export function asBatch(text, { scenarios, starts }) {
  const chosen = starts ? { warm_start: undefined, start_seed: undefined } : {};
  return oneLine(
    withMembers(scan(text), { ...chosen, scenarios: nodeOf(scenarios), starts: nodeOf(starts) }),
  );
}

export function problemOf({ text, runs }) {
  const request = scan(text);
  const untraced = withOptions(request, withMembers(member(request, "options"), { trace_points: undefined }));
  return oneLine(runs.length > 1 ? withMembers(untraced, { method: undefined }) : untraced);
}
