// How peers are told apart, given the node's status.

import { html } from "./dom.js";

const COLOURS = 6;

// A class that sets `--peer`. Peers that we know get different colours while these last.
export function peerColour(node, id) {
  if (id === node.id) return "peer-own";
  // The portal is not told who our peers are, so there the id itself picks the colour.
  const place = node.isPortal
    ? [...id].reduce((sum, letter) => sum + letter.charCodeAt(0), 0)
    : node.peers.findIndex((peer) => peer.id === id);
  return place < 0 ? "peer-other" : `peer-${place % COLOURS}`;
}

export function peerName(node, id, name) {
  return html("span", { class: `peer-name ${peerColour(node, id)}` }, name);
}

// What stands after the @. A name that a peer gave itself means nothing in our queries.
export function handleOf(node, id) {
  return node.peers.find((peer) => peer.id === id)?.alias || id;
}

export const STATES = { connected: "Connected", idle: "Idle", down: "Unreachable" };
