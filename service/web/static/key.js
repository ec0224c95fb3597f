// The API key. It lives in this tab's session storage, and never in a link.

import { byId } from "./dom.js";

const STORED_AS = "auglag-api-key";
let asking = null;
let wasDeclined = false;

export const currentKey = () => sessionStorage.getItem(STORED_AS) ?? "";

/** Resolves to whether a key was given. Calls made while the dialog is open share its answer. */
export function askForKey(reason, { quietly = false } = {}) {
  if (quietly && wasDeclined && !asking) return Promise.resolve(false);
  asking ??= new Promise((resolve) => {
    const dialog = byId("key-dialog");
    byId("key-reason").textContent = reason;
    byId("key").value = currentKey();
    dialog.returnValue = "";
    dialog.onclose = () => {
      asking = null;
      wasDeclined = dialog.returnValue !== "use";
      if (!wasDeclined) sessionStorage.setItem(STORED_AS, byId("key").value.trim());
      resolve(!wasDeclined);
    };
    dialog.showModal();
    byId("key").select();
  });
  return asking;
}
