// Which of a request's tables a file is for.

/** The table of the file's own name, or one that waits for data; else a new one. */
export function tableFor(filename, tables) {
  const stem = filename
    .replace(/(\.(csv|tsv|txt|xlsx|gz))+$/i, "")
    .replace(/[^\p{L}\p{N}_]+|^(?=\d|$)/gu, "_");
  const names = Object.keys(tables ?? {});
  const hasData = (name) => names.includes(name) && Boolean(tables[name]?.csv || tables[name]?.columns);
  const name = names.includes(stem) ? stem : (names.find((each) => !hasData(each)) ?? stem);
  return { name, hadData: hasData(name) };
}
