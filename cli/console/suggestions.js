// Mappings that the node proposes, each with its evidence. None applies until it is accepted.

import { NodeStopped } from "./api.js";
import { html } from "./dom.js";
import { editButton } from "./editing.js";
import { empty, failure } from "./notices.js";
import { ruleLine, ruleList } from "./rule-list.js";
import { quote } from "./syntax.js";
import { capitalized, counted, nameOf } from "./words.js";

export function suggestionList({ alias, leaving, onEdit }) {
  function row({ rule, their, our, score, evidence, adds }, place) {
    const strength = html("meter", {
      value: score,
      "aria-label": "Score",
      title: `Score ${score.toFixed(2)}`,
    });
    const gain =
      adds === null ? "" : adds ? `Adds ${counted(adds, "object")}` : "Adds no objects at present";
    return html(
      "li",
      {},
      html(
        "div",
        {},
        ruleLine([html("span", { title: their.id }, nameOf(their))], {
          ...our,
          written: quote(our.id),
        }),
        evidence.map((sentence) => html("small", {}, capitalized(sentence))),
        html("small", { class: "gain" }, strength, gain),
      ),
      editButton("Accept", "add", rule, onEdit, {
        "aria-label": `Accept ${rule}`,
        "data-key": `accept ${place}`,
      }),
    );
  }

  return ruleList({
    heading: "Suggestions",
    route: "suggest",
    size: 6,
    alias,
    leaving,
    rows: (found) => found.suggestions.map(row),
    nothing: () =>
      empty(
        "Nothing to suggest",
        "Suggestions come from like names, and from objects that you both describe.",
      ),
    explain: (error, retry) =>
      error instanceof NodeStopped
        ? failure(error, retry)
        : empty("Suggestions are not available", error.message),
  });
}
