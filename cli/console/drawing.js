// What the proof and the map both need: SVG neither clips text nor has arrowheads built in.

import { svg } from "./dom.js";

const ruler = document.createElement("canvas").getContext("2d");

export function textWidth(text, { size, weight }) {
  ruler.font = `${weight} ${size}px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

export function fittedText(text, font, width, attributes) {
  let shown = text;
  for (
    let letters = [...text].slice(0, 80);
    letters.length && textWidth(shown, font) > width;
    letters.pop()
  ) {
    shown = `${letters.join("").trimEnd()}…`;
  }
  return svg("text", { "font-size": font.size, "font-weight": font.weight, ...attributes }, shown);
}

// Its tip is at (x, y), and it points along `degrees`, clockwise from the right.
export function arrowhead(x, y, degrees) {
  const transform = `translate(${x} ${y}) rotate(${degrees})`;
  return svg("path", { class: "arrowhead", d: "M0 0L-8 4.5V-4.5Z", transform });
}
