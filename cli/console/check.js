// Asks every peer whether it is there and still knows the terms that we map.

import { get } from "./api.js";
import { actionButton, html } from "./dom.js";
import { pagedList } from "./pager.js";
import { Region } from "./region.js";
import { counted } from "./words.js";

const PAGE = 8;

export function checkCard(leaving, onChecked) {
  const outcome = new Region(leaving, { "aria-live": "polite" });

  async function check(signal) {
    const { findings } = await get("check", {}, signal);
    await onChecked();
    if (!findings.length) return html("p", { class: "state connected" }, "No problems found");
    const row = ({ kind, peer, message }) =>
      html("li", {}, kind === "unreachable" ? `${peer}: ${message}` : message);
    return [
      html("p", { class: "state partial" }, counted(findings.length, "problem")),
      pagedList("problems", findings, PAGE, (some) =>
        html("ul", { class: "rows findings" }, some.map(row)),
      ),
    ];
  }

  return [
    html(
      "small",
      {},
      "Looks for peers out of reach, and for mappings to unknown or obsolete terms.",
    ),
    actionButton("Check now", () => outcome.load(check)),
    outcome.element,
  ];
}
