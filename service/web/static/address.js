// The address says all that the page shows:
//   #example=NAME, #draft=ID    a problem
//   #job=ID[,ID...], #batch=ID  work, with its problem; after `draft=ID&`, beside a problem that was edited since
//   ...&list                    the list of jobs and drafts, in place of the answer

/** `{example, draft, work, list}`, where `work` is such as `job=ID`. */
export function readAddress(hash = location.hash) {
  const parts = new URLSearchParams(hash.slice(1));
  const kind = ["job", "batch"].find((key) => parts.get(key));
  return {
    example: parts.get("example"),
    draft: parts.get("draft"),
    work: kind && `${kind}=${parts.get(kind).split(",").map(encodeURIComponent).join(",")}`,
    list: parts.has("list"),
  };
}

/** Where the editor's problem comes from. */
export function sourceOf({ example, draft, work }) {
  if (draft) return `draft=${encodeURIComponent(draft)}`;
  return work || (example ? `example=${encodeURIComponent(example)}` : "");
}

export const linkTo = (address) =>
  `#${[sourceOf(address), address.draft && address.work, address.list && "list"].filter(Boolean).join("&")}`;
