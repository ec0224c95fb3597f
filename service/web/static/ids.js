// `crypto.randomUUID` is missing where the page is served without TLS.

export const newId = () =>
  [...crypto.getRandomValues(new Uint32Array(3))].map((part) => part.toString(36)).join("");
