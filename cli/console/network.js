// The network view: peers and their health, and this node's own state. It keeps itself current.

import { ApiError, get } from "./api.js";
import { checkCard } from "./check.js";
import { fill, html } from "./dom.js";
import { membersOf, namespaceMembers } from "./members.js";
import { factsOf, nodeFacts, publishing } from "./node-state.js";
import { empty, failure } from "./notices.js";
import { pagedList } from "./pager.js";
import { peerForm } from "./peer-form.js";
import { peerMap } from "./peer-map.js";
import { STATES, peerName } from "./peers.js";
import { link } from "./places.js";
import { capitalized, number } from "./words.js";

const POLL_MS = 2000;
const PEERS_PAGE = 10;

export function networkView({ node, leaving, entitle }) {
  let status = node;
  let peersPage = 1;
  let timer;
  const trouble = part((error) => error && failure(error));
  const map = part((_, width) => peerMap(status, width));
  const peers = part(() =>
    peerList(status, { page: peersPage, onTurn: (page) => (peersPage = page) }),
  );
  const members = part((providers) => namespaceMembers(status, providers));
  const progress = part(publishing);
  const facts = part(nodeFacts);

  map.element.className = "measured";

  function draw() {
    map.update([status.peers, status.reachability.relays], map.element.clientWidth);
    peers.update(status.peers);
    progress.update(status.index, status.unpublished, status.contacts);
    facts.update(factsOf(status));
  }

  async function poll() {
    try {
      status = await get("status", {}, leaving);
      members.update(membersOf((await get("providers", {}, leaving)).providers));
      trouble.update();
      draw();
    } catch (error) {
      if (leaving.aborted) return;
      if (!(error instanceof ApiError)) throw error;
      trouble.update(error);
    }
    clearTimeout(timer);
    timer = setTimeout(poll, POLL_MS);
  }

  function show() {
    entitle("Network");
    draw();
    timer ??= setTimeout(poll);
  }

  addEventListener("resize", draw, { signal: leaving });
  leaving.addEventListener("abort", () => clearTimeout(timer));
  const card = (heading, ...content) =>
    html("section", { class: "card", "aria-label": heading }, html("h2", {}, heading), content);
  const element = html(
    "div",
    {},
    html("h1", {}, "Network"),
    html("p", { class: "lead" }, "The collections that you draw on, and those that draw on you."),
    trouble.element,
    html(
      "div",
      { class: "columns uneven" },
      html(
        "div",
        { class: "stack" },
        card("Peers", map.element, peers.element),
        card("Shared namespaces", members.element),
        card("Add a peer", peerForm(poll)),
      ),
      html(
        "div",
        { class: "stack" },
        card("Publishing", progress.element),
        card("Health check", checkCard(leaving, poll)),
        card("This node", facts.element),
      ),
    ),
  );
  return { element, show };
}

// Redrawn only when its data changes, so that polling disturbs neither focus nor selection.
function part(render) {
  const element = html("div", {});
  let drawn;
  function update(...data) {
    const wanted = JSON.stringify(data);
    if (wanted !== drawn) fill(element, render(...data));
    drawn = wanted;
  }
  return { element, update };
}

function peerList(node, paging) {
  if (!node.peers.length)
    return empty("No peers yet", "Ask another collection for its id, and add it below.");
  const row = (peer) =>
    html(
      "li",
      {},
      html(
        "div",
        {},
        peerName(node, peer.id, peer.name),
        html("small", {}, flows(peer)),
        peer.via && html("small", {}, `Through the relay ${peer.via}`),
        peer.problem && html("small", {}, peer.problem),
        !peer.alias && html("small", {}, "Add it to map its terms: ", html("code", {}, peer.id)),
      ),
      html(
        "div",
        { class: "beside" },
        html("span", { class: `state ${peer.state}` }, STATES[peer.state]),
        peer.alias &&
          html(
            "a",
            {
              href: link("mappings", { peer: peer.alias }),
              "aria-label": `Mappings from ${peer.alias}`,
              "data-key": peer.id,
            },
            "Mappings",
          ),
      ),
    );
  return pagedList(
    "peers",
    node.peers,
    PEERS_PAGE,
    (some) => html("ul", { class: "rows peers" }, some.map(row)),
    paging,
  );
}

function flows({ tails_from, tails_to }) {
  const ways = [
    tails_from > 0 && `you map ${number(tails_from)} of its terms`,
    tails_to > 0 && `it maps ${number(tails_to)} of your terms`,
  ];
  return capitalized(ways.filter(Boolean).join("; ") || "no mappings either way");
}
