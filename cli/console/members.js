// Who shares each of this node's namespaces, and when each was last heard from.

import { html } from "./dom.js";
import { command } from "./notices.js";
import { pagedList } from "./pager.js";
import { peerName } from "./peers.js";
import { counted, duration } from "./words.js";

const PAGE = 8;
const STATES = {
  "this node": ["connected", "This node"],
  active: ["connected", "Counted"],
  down: ["down", "Unreachable"],
  lapsed: ["idle", "Lapsed"],
  forgotten: ["idle", "Forgotten"],
};

// In words that change seldom, so that polling does not redraw the list.
export function membersOf(providers) {
  return providers.map(({ last_heard_s: seconds, ...provider }) => ({
    ...provider,
    heard: provider.state === "this node" ? "" : lastHeard(seconds),
  }));
}

function lastHeard(seconds) {
  if (seconds === null) return "never heard from";
  return seconds < 120 ? "heard from just now" : `heard from ${duration(seconds)} ago`;
}

export function namespaceMembers(node, members) {
  const namespaces = [...new Set(members.map(({ namespace }) => namespace))];
  if (!namespaces.length)
    return html("small", {}, "No node has global terms yet. Start with ", command("share HP"), ".");
  return namespaces.map((namespace) => [
    html("h3", {}, namespace),
    pagedList(
      `members of ${namespace}`,
      members.filter((member) => member.namespace === namespace),
      PAGE,
      (some) =>
        html(
          "ul",
          { class: "rows" },
          some.map((member) => row(node, member)),
        ),
    ),
  ]);
}

function row(node, { peer, name, terms, state, heard }) {
  const [look, words] = STATES[state];
  return html(
    "li",
    {},
    html(
      "div",
      {},
      peerName(node, peer, name),
      html("small", {}, [counted(terms, "term"), heard].filter(Boolean).join(", ")),
      state === "down" &&
        html("small", {}, "If it is gone for good: ", command(`peer forget ${peer}`)),
    ),
    html("span", { class: `state ${look}` }, words),
  );
}
