// One object as its holders have it, and why a search found it.

import { get } from "./api.js";
import { html } from "./dom.js";
import { byline } from "./hits.js";
import { empty, missingPeers } from "./notices.js";
import { peerName } from "./peers.js";
import { linkOut, picture, showsPictures } from "./pictures.js";
import { link } from "./places.js";
import { proofFigure } from "./proof.js";
import { Region } from "./region.js";
import { quote } from "./syntax.js";
import { listed } from "./words.js";

const PLACES = { title: "the title", creator: "the creator", term: "the subject" };

export function recordView({ node, leaving, entitle }) {
  const region = new Region(leaving, { class: "record" });
  let shown = null;

  async function load({ id = "", words = "", in: within = "" }, signal) {
    const found = await get("object", { id, q: words, in: within }, signal);
    const { object, records, missing } = found;
    const name = object.title || object.id;
    const isSearched = Boolean(words || within);
    const back = link("search", { q: words, in: within });
    entitle(name);
    return [
      isSearched && html("p", { class: "back" }, html("a", { href: back }, "All results")),
      html(
        "header",
        { class: "object-header" },
        object.image && showsPictures(node) && picture(object.image, name),
        html(
          "div",
          {},
          html("h1", { dir: "auto" }, name),
          byline(object),
          html("p", { class: "object-id" }, linkOut(id, id) || (object.title && id)),
          records.map((record) => holding(node, record, object)),
        ),
      ),
      missingPeers(missing, "They may have a record of this object too."),
      !records.length && node.isPortal && empty("No collection here has this object"),
      isSearched && (records.length > 0 || found.proof.length > 0) && why(node, found),
    ];
  }

  async function show(given) {
    const wanted = JSON.stringify([given.id, given.words, given.in]);
    if (wanted !== shown) await region.load((signal) => load(given, signal));
    shown = wanted;
    const reasons = given.why && region.element.querySelector(".why");
    reasons?.focus({ preventScroll: true });
    reasons?.scrollIntoView({ block: "nearest" });
  }

  return { element: region.element, show };
}

// Only what differs from the heading is repeated.
function holding(node, record, object) {
  const differing = ["title", "creator", "date"].filter(
    (field) => record[field] && record[field] !== object[field],
  );
  function chip({ term, label }) {
    const wanted = record.peer === node.id ? { in: quote(term) } : { q: `"${label}"` };
    return html("li", {}, html("a", { class: "chip", href: link("search", wanted) }, label));
  }
  const subjects = { class: "chips", "aria-label": `Subjects at ${record.name}` };
  return html(
    "section",
    { class: "holding" },
    html(
      "div",
      {},
      html("h2", {}, "Held by ", peerName(node, record.peer, record.name)),
      linkOut(record.link, "Holder’s page") || (record.link && html("small", {}, record.link)),
    ),
    differing.length > 0 &&
      html("p", { dir: "auto" }, differing.map((field) => record[field]).join(" · ")),
    record.terms.length > 0 && html("ul", subjects, record.terms.map(chip)),
  );
}

function why(node, { object, word_reasons: reasons, proof }) {
  const sentence = ({ name, place, text, words }) =>
    html(
      "li",
      {},
      listed(words.map((word) => `“${word}”`)),
      ` ${words.length > 1 ? "are" : "is"} in ${PLACES[place]} `,
      html("strong", {}, html("bdi", {}, text)),
      object.holders.length > 1 && ` at ${name}`,
      ".",
    );
  return html(
    "section",
    { class: "card why", tabindex: -1, "aria-label": "Why is this here?" },
    html("h2", {}, "Why is this here?"),
    reasons.length > 0 && html("ul", {}, reasons.map(sentence)),
    proof.length > 0 && [
      html("p", {}, "It falls under the subject that was searched for:"),
      proofFigure(node, proof),
    ],
    !reasons.length &&
      !proof.length &&
      html("p", {}, "No reason can be shown here. It may have matched by a subject’s other name."),
  );
}
