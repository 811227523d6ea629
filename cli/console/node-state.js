// This node's own state: how far publishing has come, and what it holds.

import { html } from "./dom.js";
import { command } from "./notices.js";
import { counted, duration, listed, number } from "./words.js";

export function publishing(index, unpublished, contacts) {
  const total = index.published + unpublished;
  const entries = counted(total, "entry", "entries");
  const progress = unpublished
    ? `${number(index.published)} of ${entries} published`
    : total
      ? `Up to date: ${entries} published`
      : "Nothing to publish";
  const note = (...text) => html("small", {}, text);
  return [
    html("p", {}, progress),
    total > 0 &&
      html("progress", { max: total, value: index.published, "aria-label": "Published" }),
    note(
      index.publishes_objects
        ? "The shared index lets others see how you describe each object, and which global terms you use."
        : "This node keeps its objects out of the shared index.",
    ),
    !contacts &&
      note(
        "No other node is in contact. To join a network, use ",
        command("run --bootstrap HOST:PORT"),
        ".",
      ),
    index.without_room > 0 &&
      note(`No other node has room for ${counted(index.without_room, "entry", "entries")}.`),
    index.passed_over.map(({ name, reason }) =>
      note(`${name} is passed over as a holder: ${reason}`),
    ),
  ];
}

export function factsOf(node) {
  return {
    Id: node.id,
    Address: node.address + (node.private ? " (private)" : ""),
    Reached: reached(node.reachability),
    Relaying: node.reachability.relaying_for && `For ${counted(node.reachability.relaying_for, "node")}`,
    Holds: [
      counted(node.objects, "object"),
      counted(node.terms, "term"),
      counted(node.rules, "rule"),
    ].join(", "),
    Shares: node.shared.join(", "),
    Contacts: counted(node.contacts, "node"),
    Cache: node.cache.mode === "none" ? "Off" : counted(node.cache.entries, "answer"),
    Running: node.uptime_s < 120 ? "Just started" : duration(node.uptime_s),
  };
}

function reached({ direct, relays }) {
  if (relays.length) return `Through ${listed(relays.map(({ name }) => name))}`;
  return direct === null ? "" : direct ? "Directly" : "Not at all: it has no relay";
}

export function nodeFacts(facts) {
  const row = ([name, value]) => [
    html("dt", {}, name),
    html("dd", {}, name === "Id" ? html("code", {}, value) : value),
  ];
  return html(
    "dl",
    { class: "facts" },
    Object.entries(facts)
      .filter(([, value]) => value)
      .map(row),
  );
}
