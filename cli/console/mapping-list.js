// The mappings that we have from one peer, and those that were rejected.

import { get } from "./api.js";
import { actionButton, html } from "./dom.js";
import { decide, editButton } from "./editing.js";
import { empty } from "./notices.js";
import { ruleLine, ruleList } from "./rule-list.js";
import { quote } from "./syntax.js";
import { nameOf } from "./words.js";

export function rejectionList(setting) {
  return mappingList({ ...setting, rejected: true });
}

export function mappingList({ alias, leaving, onEdit, rejected = false }) {
  // A rule stores only ids. Labels follow when their owner gives them, and nothing waits for it.
  function labelled({ term, peer }, signal) {
    const owner = peer === alias ? "" : ` (${peer || "yours"})`;
    const element = html("span", {}, term + owner);
    get("terms", { peer, term, limit: 0 }, signal).then(
      (found) => (element.textContent = nameOf(found.term) + owner),
      (error) => {
        if (!error.message.includes("unknown term")) return;
        element.append(" ", html("small", { class: "state down" }, `unknown to ${peer}`));
      },
    );
    return element;
  }

  function row({ rule, tail, head, label }, place, signal) {
    const attributes = {
      class: "quiet",
      "aria-label": `${rejected ? "Reconsider" : "Remove"} ${rule}`,
      "data-key": `remove ${place}`,
    };
    const line = ruleLine(
      tail.map((term) => labelled(term, signal)),
      { id: head, label, written: quote(head) },
    );
    return html(
      "li",
      {},
      html("div", {}, line, html("small", { class: "written" }, rule)),
      rejected
        ? actionButton("Reconsider", () => decide("reopen", [rule], onEdit), attributes)
        : editButton("Remove", "remove", rule, onEdit, attributes),
    );
  }

  return ruleList({
    heading: rejected ? "Rejected" : "Current mappings",
    route: "mappings",
    given: { rejected },
    size: 10,
    alias,
    leaving,
    rows: (found, signal) => found.mappings.map((mapping, place) => row(mapping, place, signal)),
    nothing: (term) =>
      empty(
        "None yet",
        rejected
          ? "What you reject or remove is listed here, and is not suggested again."
          : `Nothing of ${alias} is mapped onto ${term ? nameOf(term) : "your terms"}.`,
      ),
  });
}
