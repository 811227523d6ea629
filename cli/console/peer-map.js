// This node in the middle and its peers around it. Arrows point the way that objects flow.

import { html, svg } from "./dom.js";
import { arrowhead, fittedText, textWidth } from "./drawing.js";
import { STATES, peerColour } from "./peers.js";
import { link } from "./places.js";
import { counted, number } from "./words.js";

const RADIUS = 22;
const WIDTH_PER_PEER = 58; // of the picture, so that names do not collide
const NAME_WIDTH = 104;
const CAPTION_HEIGHT = 42;
const NAME_FONT = { size: 14, weight: 600 };
const COUNT_FONT = { size: 12, weight: 600 };

export function peerMap(node, width) {
  if (!node.peers.length || !width) return null;
  const shown = mostTelling(node.peers, Math.floor(width / WIDTH_PER_PEER / 2) * 2);
  const reach = { x: Math.min(250, (width - NAME_WIDTH) / 2), y: shown.length > 2 ? 150 : 0 };
  const first =
    shown.length % 2 && shown.length > 1
      ? -Math.PI / 2
      : Math.PI + ((shown.length > 2) * Math.PI) / shown.length;
  const placed = shown.map((peer, place) => {
    const angle = first + (2 * Math.PI * place) / shown.length;
    return { ...peer, x: reach.x * Math.cos(angle), y: reach.y * Math.sin(angle) };
  });
  const top = Math.min(...placed.map(({ y }) => (isAbove(y) ? y - CAPTION_HEIGHT : -8))) - RADIUS;
  const height = Math.max(0, ...placed.map(({ y }) => y)) + RADIUS + CAPTION_HEIGHT - top;
  const picture = svg(
    "svg",
    {
      width,
      height,
      viewBox: `${-width / 2} ${top} ${width} ${height}`,
      role: "group",
      "aria-label": "Map of peers",
    },
    placed.map((peer) => ties(node, peer)),
    placed.map((peer) => peerMark(node, peer)),
    svg(
      "g",
      { class: "mark peer-own" },
      svg("title", {}, `${node.name}, this node`),
      svg("circle", { r: RADIUS + 4 }),
      svg("text", { class: "initial", y: 5 }, "You"),
    ),
  );
  const caption = [
    "Objects flow along the arrows. Numbers count mapped terms; a conjunction is one.",
    shown.some((peer) => peer.via) && " Dotted arrows pass through a relay.",
    shown.length < node.peers.length &&
      ` The map has ${shown.length} of ${number(node.peers.length)} peers.`,
  ];
  return html("figure", { class: "map" }, picture, html("figcaption", {}, caption));
}

// Those in trouble, then those with the most mappings; kept in order, so that none jumps about.
function mostTelling(peers, count) {
  const weight = (peer) => (peer.state === "down") * 1e9 + peer.tails_from + peer.tails_to;
  const chosen = new Set([...peers].sort((a, b) => weight(b) - weight(a)).slice(0, count));
  return peers.filter((peer) => chosen.has(peer));
}

function isAbove(y) {
  return Math.round(y) < 0;
}

function through(peer) {
  return peer.via ? ` through ${peer.via}` : "";
}

function peerMark(node, peer) {
  const top = isAbove(peer.y) ? -RADIUS - 24 : RADIUS + 19; // on the side away from the arrows
  return svg(
    peer.alias ? "a" : "g",
    {
      class: `mark ${peerColour(node, peer.id)} ${peer.state}`,
      href: peer.alias && link("mappings", { peer: peer.alias }),
      transform: `translate(${peer.x} ${peer.y})`,
      tabindex: peer.alias && -1, // the list below has the same links
    },
    svg("title", {}, `${peer.name}: ${STATES[peer.state].toLowerCase()}${through(peer)}`),
    svg("circle", { r: RADIUS }),
    svg("text", { class: "initial", y: 5 }, [...peer.name][0].toUpperCase()),
    fittedText(peer.name, NAME_FONT, NAME_WIDTH, { y: top }),
    svg("text", { class: "health", y: top + 16 }, health(node, peer)),
  );
}

function health(node, peer) {
  if (node.reachability.relays.some((relay) => relay.peer === peer.id)) return "Your relay";
  return peer.via ? "Relayed" : STATES[peer.state];
}

function ties(node, peer) {
  const us = { x: 0, y: 0 };
  const isMutual = peer.tails_from > 0 && peer.tails_to > 0;
  const look = peer.state === "down" ? "fails" : peer.via ? "relayed" : "";
  const tie = (from, to, count, colour) =>
    count > 0 &&
    svg("g", { class: `edge tie ${colour} ${look}` }, arrow(from, to, count, isMutual ? 11 : 0));
  if (!peer.tails_from && !peer.tails_to)
    return svg("path", { class: "unmapped", d: `M0 0L${peer.x} ${peer.y}` });
  return [
    tie(peer, us, peer.tails_from, peerColour(node, peer.id)),
    tie(us, peer, peer.tails_to, "peer-own"),
  ];
}

function arrow(from, to, count, aside) {
  const angle = Math.atan2(to.y - from.y, to.x - from.x);
  const length = Math.hypot(to.x - from.x, to.y - from.y);
  const at = (along) => [
    from.x + along * Math.cos(angle) - aside * Math.sin(angle),
    from.y + along * Math.sin(angle) + aside * Math.cos(angle),
  ];
  const clear = RADIUS + 8;
  const [x, y] = at(length * (aside ? 0.44 : 0.5));
  const width = textWidth(number(count), COUNT_FONT) + 14;
  return [
    svg("title", {}, counted(count, "mapped term")),
    svg("path", { d: `M${at(clear)}L${at(length - clear - 6)}` }),
    arrowhead(...at(length - clear), (angle * 180) / Math.PI),
    svg("rect", { x: x - width / 2, y: y - 9.5, width, height: 19, rx: 9.5 }),
    fittedText(number(count), COUNT_FONT, width, { x, y: y + 4 }),
  ];
}
