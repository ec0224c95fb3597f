// A user's files, as the service reads them.

import { post } from "./api.js";

/** The text of the request that a file stands for. JSON that is refused is given as it is, to be mended. */
export async function readProblem(file) {
  try {
    return await (await post(`v1/page/read?filename=${encodeURIComponent(file.name)}`, file)).text();
  } catch (error) {
    const text = error.status === 422 && decoded(new Uint8Array(await file.arrayBuffer()));
    if (text && (/^\s*\{/.test(text) || /\.json$/i.test(file.name))) return text;
    throw error;
  }
}

export const readTable = async (file) => (await post("v1/page/table", file)).json();

function decoded(bytes) {
  const marks = { "255,254": "utf-16le", "254,255": "utf-16be" };
  return new TextDecoder(marks[bytes.slice(0, 2).join()] ?? "utf-8").decode(bytes);
}
