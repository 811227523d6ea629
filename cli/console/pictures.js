// Pictures and links, whose addresses come from other people's catalogues.

import { html, svg } from "./dom.js";

const SHOWN_KEY = "taxonet-pictures";

let isShown = true; // for browsers that refuse storage

// Any other kind of address, such as `javascript:`, stays text.
export function webAddress(written) {
  if (!/^https?:\/\/[^\s/]/i.test(written)) return null;
  try {
    return new URL(written).href;
  } catch {
    return null;
  }
}

export function linkOut(written, ...content) {
  const href = webAddress(written);
  const attributes = { href, class: "outward", rel: "noreferrer noopener", target: "_blank" };
  const note = html("span", { class: "unseen" }, " (opens in a new tab)");
  return href && html("a", attributes, content, note);
}

// The node's setting, and then the visitor's own.
export function showsPictures(node) {
  try {
    return node.pictures && localStorage.getItem(SHOWN_KEY) !== "off";
  } catch {
    return node.pictures && isShown;
  }
}

export function choosePictures(isWanted) {
  isShown = isWanted;
  try {
    localStorage.setItem(SHOWN_KEY, isWanted ? "on" : "off");
  } catch {
    // Then the choice lasts as long as the page.
  }
}

// The stand-in lies beneath the picture, so it shows until that has loaded, or if it never does.
export function picture(written, alt = "") {
  const frame = html("div", { class: "picture" }, standIn());
  const src = webAddress(written);
  if (!src) return frame;
  const image = html("img", {
    alt: alt || true, // an empty one, as the title stands beside it
    loading: "lazy",
    decoding: "async",
    referrerpolicy: "no-referrer",
    onload: () => frame.classList.add("loaded"),
    onerror: () => image.remove(),
    src, // last, so that the others are in force when it is fetched
  });
  frame.append(image);
  return frame;
}

function standIn() {
  return svg(
    "svg",
    { viewBox: "0 0 24 24", "aria-hidden": "true" },
    svg("rect", { x: 3, y: 4.5, width: 18, height: 15, rx: 1.5 }),
    svg("path", { d: "M3.5 17l5-5.5 4 4 3-2.5 5 4.5" }),
    svg("circle", { cx: 15.5, cy: 9, r: 1.4 }),
  );
}
