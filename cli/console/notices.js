// Telling the user about gaps, failures and what has just been done.

import { ApiError, IS_PORTAL, NodeStopped } from "./api.js";
import { button, fill, html } from "./dom.js";
import { capitalized, counted, listed } from "./words.js";

const PEERS_NAMED = 3;
const PEERS_LISTED = 20;
const TOAST_MS = 10_000;

export function notice(tone, heading, ...body) {
  const role = tone === "error" ? "alert" : "note";
  return html("div", { class: `notice ${tone}`, role }, html("strong", {}, heading), body);
}

export function empty(heading, ...advice) {
  return html("div", { class: "empty" }, html("strong", {}, heading), html("p", {}, advice));
}

export function command(text) {
  return html("code", {}, `taxonet ${text}`);
}

export function failure(error, retry) {
  const again = retry && button("Try again", retry, { "data-key": "retry" });
  if (error instanceof NodeStopped && IS_PORTAL) {
    return notice("error", "The search is not available just now", again);
  }
  if (error instanceof NodeStopped) {
    const advice = [
      "Start it with ",
      command("run"),
      ", then open the console with ",
      command("ui"),
    ];
    return notice("error", "The node is not answering", html("p", {}, advice, "."), again);
  }
  if (!(error instanceof ApiError)) reportError(error);
  // A syntax error has two more lines: the text, and a caret under the fault.
  const [problem, ...excerpt] = error.message.split("\n");
  if (!excerpt.length) return notice("error", capitalized(problem), again);
  const marked = excerpt.map((line) => line.slice(2)).join("\n");
  return notice("error", capitalized(problem), html("pre", {}, marked));
}

export function missingPeers(missing, consequence, ...more) {
  if (!missing.length) return null;
  const called = (gap) => (gap.peer === "index" ? "the shared index" : gap.name);
  const who =
    missing.length > PEERS_NAMED ? counted(missing.length, "peer") : listed(missing.map(called));
  const reasons = missing
    .slice(0, PEERS_LISTED)
    .map((gap) => html("li", {}, `${called(gap)}: ${gap.reason}`));
  return notice(
    "warning",
    `Incomplete: no full answer from ${who}`,
    html("p", {}, consequence),
    html("ul", { class: "reasons" }, reasons),
    more,
  );
}

export function warnings(sentences) {
  const items = sentences.slice(0, PEERS_LISTED).map((sentence) => html("li", {}, sentence));
  return items.length > 0 && notice("warning", "Some terms were not found", html("ul", {}, items));
}

export function announce(text) {
  document.getElementById("announcer").textContent = text;
}

let toastTimer;

// One that offers an action stays, since the keyboard needs time to reach it.
export function toast(text, action = null) {
  const place = document.getElementById("toast");
  const close = button("×", dismissToast, { class: "quiet", "aria-label": "Dismiss" });
  clearTimeout(toastTimer);
  fill(place, html("div", {}, html("span", {}, text), action, close));
  if (!action) toastTimer = setTimeout(dismissToast, TOAST_MS);
}

export function dismissToast() {
  fill(document.getElementById("toast"));
}

// Saves what `fetchFile` brings, under a name made from `about`.
export async function saveFile(about, fetchFile) {
  toast("Preparing the file…");
  try {
    const { file, complete } = await fetchFile();
    const words = about?.match(/[\p{L}\p{N}]+/gu) ?? ["results"];
    const name = `${words.join("-").slice(0, 60)}${complete ? "" : "-incomplete"}.csv`;
    const href = URL.createObjectURL(file);
    html("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000); // some browsers read it late
    toast(`Downloaded ${name}${complete ? "" : ". It lacks the missing peers' objects."}`);
  } catch (error) {
    toast(`Nothing was downloaded. ${capitalized(error.message)}.`);
  }
}
