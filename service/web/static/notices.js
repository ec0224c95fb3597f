// What must be seen wherever the page is scrolled to. Each topic has one notice at most.

import { byId, html, linkButton, withCode } from "./dom.js";

export const dismiss = (topic) => byId(`notice-${topic}`)?.remove();

/** `offer` is `[words, action]`, for a way to mend it. */
export function notify(topic, message, { tone = "bad", offer } = {}) {
  if (byId(`notice-${topic}`)?.dataset.message === message) return;
  dismiss(topic);
  const take = () => {
    dismiss(topic);
    offer[1]();
  };
  byId("notices").append(
    html(
      "div",
      { id: `notice-${topic}`, class: `notice ${tone}`, role: "alert", "data-message": message },
      html("p", {}, withCode(message), " ", offer && linkButton(offer[0], take)),
      html(
        "button",
        { type: "button", class: "remove", "aria-label": "Dismiss", onclick: () => dismiss(topic) },
        "×",
      ),
    ),
  );
}

/** With no trouble, the service is there. */
export function showConnection(trouble) {
  if (!trouble) return dismiss("connection");
  const message = `The connection to the service is lost (${trouble}). Trying again; your work is kept.`;
  notify("connection", message, { tone: "doubt" });
}
