// The mappings view: a peer's taxonomy beside ours, and the rules that join them.

import { Composer } from "./composer.js";
import { fill, html } from "./dom.js";
import { mappingList, rejectionList } from "./mapping-list.js";
import { empty } from "./notices.js";
import { peerColour } from "./peers.js";
import { amended, go, link } from "./places.js";
import { suggestionList } from "./suggestions.js";
import { TaxonomyPane } from "./taxonomy.js";

export function mappingsView({ node, leaving, entitle }) {
  const peers = node.peers.filter((peer) => peer.alias);
  const chooser = html(
    "select",
    { id: "peer", onchange: () => go(link("mappings", { peer: chooser.value })) },
    peers.map((peer) => html("option", {}, peer.alias)),
  );
  const body = html("div", {});
  let bench = null;

  function show(given) {
    const busiest = peers.reduce(
      (best, peer) => (peer.tails_from > best.tails_from ? peer : best),
      peers[0],
    );
    const peer = given.peer ? peers.find(({ alias }) => alias === given.peer) : busiest;
    // A link must name its peer, since the busiest may be another tomorrow.
    if (peer && !given.peer) return go(amended({ peer: peer.alias }), { replace: true });
    entitle(peer ? `Mappings from ${peer.alias}` : "Mappings");
    chooser.value = peer?.alias ?? "";
    if (!peer || bench?.peer !== peer) {
      bench?.closing.abort();
      bench = peer && workbench(node, peer);
      fill(body, bench?.element ?? noPeer(given.peer));
    }
    return bench?.show(given);
  }

  leaving.addEventListener("abort", () => bench?.closing.abort());
  const element = html(
    "div",
    {},
    html(
      "header",
      { class: "view-header" },
      html(
        "div",
        {},
        html("h1", {}, "Mappings"),
        html(
          "p",
          { class: "lead" },
          "Say which of their terms belong under yours, and your searches find their objects.",
        ),
      ),
      peers.length > 0 &&
        html("div", { class: "chooser" }, html("label", { for: "peer" }, "Peer"), chooser),
    ),
    body,
  );
  return { element, show };
}

function noPeer(alias) {
  const add = html("a", { href: link("network") }, "Add a peer");
  return empty(
    alias ? `No peer is called ${alias}` : "No peers yet",
    add,
    " to browse its terms and map them.",
  );
}

function workbench(node, peer) {
  const closing = new AbortController();
  const leaving = closing.signal;
  const composer = new Composer({ alias: peer.alias, leaving, onPick, onEdit });
  const panes = [
    new TaxonomyPane({
      side: "their",
      alias: peer.alias,
      heading: `Terms of ${peer.alias}`,
      colour: peerColour(node, peer.id),
      picks: composer.theirs,
      leaving,
    }),
    new TaxonomyPane({
      side: "our",
      alias: "",
      heading: "Your terms",
      colour: "peer-own",
      picks: composer.ours,
      leaving,
    }),
  ];
  const lists = [suggestionList, mappingList, rejectionList].map((list) =>
    list({ alias: peer.alias, leaving, onEdit }),
  );
  let focusTerm; // the lists show only what leads to the term of ours that is picked

  function onPick() {
    for (const pane of panes) pane.markPicks();
    if (focusTerm === composer.ours.terms[0]) return;
    [focusTerm] = composer.ours.terms;
    for (const list of lists) list.show(focusTerm);
  }

  function onEdit() {
    return Promise.all(lists.map((list) => list.reload()));
  }

  for (const list of lists) list.show(focusTerm);
  const element = html(
    "div",
    { class: "stack" },
    html(
      "div",
      { class: "columns" },
      panes.map((pane) => pane.element),
    ),
    composer.element,
    lists[0].element,
    html(
      "div",
      { class: "columns ragged" },
      lists.slice(1).map((list) => list.element),
    ),
  );
  return {
    peer,
    closing,
    element,
    show: (given) => Promise.all(panes.map((pane) => pane.show(given))),
  };
}
