// A proof as a graph, with the query on top and the tags at the bottom, and in words.

import { html, svg } from "./dom.js";
import { arrowhead, fittedText, textWidth } from "./drawing.js";
import { layOut } from "./layers.js";
import { pagedList } from "./pager.js";
import { peerColour } from "./peers.js";
import { counted, listed, number } from "./words.js";

const DRAWN = 80; // steps; more cannot be taken in as a picture
const STEPS_PAGE = 50;
const BOX = { height: 50, widest: 270, narrowest: 130, padding: 16 };
const ROW_HEIGHT = 86;
const MARGIN = 4;
const SMALLEST_SCALE = 0.72; // then it scrolls, since the text would be too small
const NAME_FONT = { size: 15, weight: 600 };
const REASON_FONT = { size: 12.5, weight: 400 };

const REASONS = {
  tag: (name) => `tagged by ${name}`,
  rule: (name) => `by a rule of ${name}`,
  mapping: (name) => `by a mapping of ${name}`,
  shared: (name) => `a name that ${name} shares`,
  name: (name) => `another name on ${name}`,
  absent: (name) => `not known to hold at ${name}`,
  unproven: (name) => `says ${name}, with no evidence`,
};
const OPERATORS = {
  and: ["not all of these hold", "all of these hold"],
  or: ["none of these holds", "one of these holds"],
  not: ["fails, as the step below holds", "the step below does not hold"],
};

function claim(step) {
  return step.term ? step.label || step.term : step.kind.toUpperCase();
}

function reason(step) {
  return step.term ? REASONS[step.kind](step.name) : OPERATORS[step.kind][Number(step.holds)];
}

export function proofFigure(node, proof) {
  const frame = html("div", { class: "proof", tabindex: 0, role: "group", "aria-label": "Proof" });
  const { picture, rootShare } = graph(node, proof.slice(0, DRAWN));
  frame.append(picture);
  requestAnimationFrame(
    () => (frame.scrollLeft = rootShare * frame.scrollWidth - frame.clientWidth / 2),
  );
  const caption = [
    "Read upwards: each step follows from those that point to it.",
    proof.some((step) => !step.holds) && " Dashed steps do not hold.",
    proof.length > DRAWN && ` Only the first ${DRAWN} of ${number(proof.length)} steps are drawn.`,
  ];
  return [html("figure", {}, frame, html("figcaption", {}, caption)), inWords(proof)];
}

function graph(node, steps) {
  const premises = steps.map((step) => step.premises.filter((premise) => premise < steps.length));
  const { spots, edges, width, rows } = layOut(premises, steps.map(boxWidth));
  const size = {
    width: width + 2 * MARGIN,
    height: (rows - 1) * ROW_HEIGHT + BOX.height + 2 * MARGIN,
  };
  const picture = svg(
    "svg",
    {
      ...size,
      viewBox: `${-MARGIN} ${-MARGIN} ${size.width} ${size.height}`,
      role: "img",
      "aria-label": `A proof in ${counted(steps.length, "step")}, which are also listed below`,
    },
    edges.map(({ step, premise, path }) =>
      edge(path, steps[step].kind !== "absent" && steps[premise].holds),
    ),
    steps.map((step, place) => box(node, step, spots[place])),
  );
  picture.style.minWidth = `${size.width * SMALLEST_SCALE}px`;
  return { picture, rootShare: spots[0].x / width };
}

function boxWidth(step) {
  const text = Math.max(textWidth(claim(step), NAME_FONT), textWidth(reason(step), REASON_FONT));
  return Math.min(BOX.widest, Math.max(BOX.narrowest, Math.ceil(text) + 2 * BOX.padding));
}

function box(node, step, { row, x, width }) {
  const colour = step.term ? peerColour(node, step.peer) : "peer-other";
  const room = width - 2 * BOX.padding;
  return svg(
    "g",
    {
      class: `step ${colour} ${step.kind} ${step.holds ? "" : "fails"}`,
      transform: `translate(${x} ${row * ROW_HEIGHT})`,
    },
    svg("title", {}, `${claim(step)}${step.label && ` (${step.term})`}: ${reason(step)}`),
    svg("rect", { x: -width / 2, width, height: BOX.height, rx: step.term ? 8 : BOX.height / 2 }),
    fittedText(claim(step), NAME_FONT, room, { y: 22, class: "claim" }),
    fittedText(reason(step), REASON_FONT, room, { y: 39, class: "reason" }),
  );
}

function edge(path, holds) {
  const [top, ...lower] = path;
  let [x, y] = [top.x, top.row * ROW_HEIGHT + BOX.height + 1];
  const head = arrowhead(x, y, -90);
  let d = `M${x} ${(y += 7)}`;
  for (const spot of lower) {
    const reached = spot.row * ROW_HEIGHT;
    const middle = (y + reached) / 2;
    d += `C${x} ${middle} ${spot.x} ${middle - 6} ${spot.x} ${reached}`;
    [x, y] = [spot.x, reached + BOX.height];
    if (spot !== path.at(-1)) d += `V${y}`;
  }
  return svg("g", { class: `edge ${holds ? "" : "fails"}` }, svg("path", { d }), head);
}

function inWords(proof) {
  const sentence = ([place, step]) => {
    const numbers = step.premises.map((premise) => String(premise + 1));
    const grounds = numbers.length > 0 && `; see ${listed(numbers)}`;
    return html(
      "li",
      { value: place + 1 },
      html("strong", {}, claim(step)),
      `: ${reason(step)}`,
      grounds,
    );
  };
  return html(
    "details",
    {},
    html("summary", {}, "The steps in words"),
    pagedList("steps", [...proof.entries()], STEPS_PAGE, (some) =>
      html("ol", { class: "steps" }, some.map(sentence)),
    ),
  );
}
