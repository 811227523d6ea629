// One object in the console: its record, how each peer describes it, and why it matches a query.

import { get, post } from "./api.js";
import { QueryField } from "./completion.js";
import { button, fill, form, html } from "./dom.js";
import { announce, empty, missingPeers, warnings } from "./notices.js";
import { handleOf, peerName } from "./peers.js";
import { amended, go, link } from "./places.js";
import { proofFigure } from "./proof.js";
import { recordView } from "./record.js";
import { Region } from "./region.js";
import { quote } from "./syntax.js";
import { number } from "./words.js";

const CHIPS_AT_FIRST = 8;

export function objectView({ node, leaving, entitle }) {
  const record = recordView({ node, leaving, entitle });
  const field = new QueryField(node, {
    "aria-label": "Query to explain",
    placeholder: "A term or query",
  });
  const proof = new Region(leaving);
  const descriptions = new Region(leaving);
  let shownId = null;

  function submit() {
    go(amended({ q: field.input.value.trim(), why: "" }));
  }

  async function describe(id, signal) {
    return description(node, await get("describe", { object: id, implied: true }, signal));
  }

  function show(given) {
    const { id = "", q = "" } = given;
    const loads = [record.show(given), proof.load((signal) => explanation(node, id, q, signal))];
    field.set(q);
    if (id !== shownId) {
      shownId = id;
      loads.push(descriptions.load((signal) => describe(id, signal)));
    }
    return Promise.all(loads);
  }

  const element = html(
    "div",
    {},
    record.element,
    html(
      "div",
      { class: "columns uneven" },
      html(
        "section",
        { class: "card" },
        html("h2", {}, "Does it match a query?"),
        form({ class: "ask" }, submit, field.element, html("button", {}, "Explain")),
        proof.element,
      ),
      html(
        "section",
        { class: "card" },
        html("h2", {}, "How it is described"),
        descriptions.element,
      ),
    ),
  );
  return { element, show };
}

async function explanation(node, id, q, signal) {
  if (!q) return empty("Nothing asked yet", "Choose one of the object's terms, or write a query.");
  const found = await post("explain", { object: id, q }, signal);
  const [tone, verdict] = found.holds
    ? ["connected", "Matches"]
    : found.complete
      ? ["down", "Does not match"]
      : ["partial", "Not known to match"];
  announce(`${verdict} ${q}`);
  return [
    missingPeers(found.missing, "Their tags and rules are not part of this proof."),
    warnings(found.warnings),
    html(
      "p",
      { class: "verdict" },
      html("strong", { class: `state ${tone}` }, verdict),
      html("a", { href: link("query", { q }) }, "See all matches"),
    ),
    proofFigure(node, found.proof),
  ];
}

function description(node, { object, terms, missing }) {
  const byPeer = new Map();
  // Those who tagged it come first.
  for (const term of [...terms].sort((a, b) => b.asserted - a.asserted)) {
    if (!byPeer.has(term.peer)) byPeer.set(term.peer, []);
    byPeer.get(term.peer).push(term);
  }
  const section = (said) =>
    html(
      "section",
      { class: "description", "aria-label": said[0].name },
      html("h3", {}, peerName(node, said[0].peer, said[0].name)),
      termChips(
        node,
        object,
        "Tagged",
        said.filter((term) => term.asserted),
      ),
      termChips(
        node,
        object,
        "Implied",
        said.filter((term) => !term.asserted),
      ),
    );
  return [
    missingPeers(missing, "There may be more descriptions than these."),
    terms.length
      ? [...byPeer.values()].map(section)
      : empty(
          "No description found",
          "Check the id. A peer may also keep its objects out of the index.",
        ),
  ];
}

function termChips(node, id, heading, terms) {
  if (!terms.length) return null;
  function chip({ peer, term, label, asserted }) {
    const q = quote(term) + (peer === node.id ? "" : `@${handleOf(node, peer)}`);
    const attributes = {
      class: `chip ${asserted ? "" : "bare"}`,
      href: link("object", { id, q }),
      title: term,
    };
    const key = term === terms[CHIPS_AT_FIRST]?.term && "rest";
    return html("li", {}, html("a", { ...attributes, "data-key": key }, label || term));
  }
  const rest = terms.length - CHIPS_AT_FIRST;
  const more = button(`${number(rest)} more`, () => fill(list, terms.map(chip)), {
    class: "quiet",
    "data-key": "rest",
  });
  const first = terms.slice(0, CHIPS_AT_FIRST).map(chip);
  const list = html(
    "ul",
    { class: "chips", "aria-label": heading },
    first,
    rest > 0 && html("li", {}, more),
  );
  return html("div", {}, html("small", {}, heading), list);
}
