// A page of records, as a list or as a grid of pictures.

import { html } from "./dom.js";
import { peerName } from "./peers.js";
import { linkOut, picture, showsPictures } from "./pictures.js";
import { link } from "./places.js";

export function hitList(node, hits, given) {
  const isGrid = given.view === "grid";
  const hasPictures = showsPictures(node) && (isGrid || hits.some((hit) => hit.image));
  const item = (hit) =>
    html("li", {}, hasPictures && picture(hit.image), description(node, hit, given));
  return html("ol", { class: `hits ${isGrid ? "grid" : "list"}` }, hits.map(item));
}

function description(node, hit, given) {
  const name = hit.title || hit.id;
  const page = (more) => link("object", { id: hit.id, words: given.q, in: given.in, ...more });
  const which = html("span", { class: "unseen" }, `: ${name}`);
  const why = { href: page({ why: 1 }), "data-key": `why ${hit.id}` };
  return html(
    "div",
    { class: "hit" },
    html("h3", {}, html("a", { href: page(), "data-key": `hit ${hit.id}`, dir: "auto" }, name)),
    byline(hit),
    html(
      "p",
      { class: "hit-links" },
      hit.holders.map((holder) => peerName(node, holder.peer, holder.name)),
      linkOut(hit.link, "Holder’s page", which.cloneNode(true)),
      (given.q || given.in) && html("a", why, "Why is this here?", which),
    ),
  );
}

export function byline({ creator, date }) {
  const part = (text) => text && html("bdi", {}, text);
  const between = creator && date && " · ";
  return (creator || date) && html("p", { class: "byline" }, part(creator), between, part(date));
}
