// Mappings that the node proposes, each with its evidence. None applies until it is accepted.

import { NodeStopped } from "./api.js";
import { actionButton, html } from "./dom.js";
import { decide } from "./editing.js";
import { empty, failure } from "./notices.js";
import { ruleLine, ruleList } from "./rule-list.js";
import { quote } from "./syntax.js";
import { capitalized, counted, nameOf } from "./words.js";

const PAGE_SIZES = [10, 50, 200];
const KEYS = [
  ["J", "next"],
  ["K", "previous"],
  ["X", "select"],
  ["S", "select page"],
  ["A", "accept"],
  ["R", "reject"],
  ["U", "undo"],
];

export function suggestionList({ alias, leaving, onEdit }) {
  const undos = []; // the latest last
  let isBusy = false;

  const boxes = () => [...list.element.querySelectorAll("li input")];
  const selected = () => boxes().filter((box) => box.checked);

  // A press while the list is being brought up to date would hit a row that is about to move.
  async function exclusively(action) {
    if (isBusy) return;
    isBusy = true;
    try {
      await action();
    } finally {
      isBusy = false;
      showSelection();
    }
  }

  function settle(verdict, chosen) {
    const rules = chosen.map((box) => box.value);
    if (!rules.length) return undefined;
    return exclusively(async () => {
      const place = boxes().indexOf(chosen[0]);
      const undo = await decide(verdict, rules, onEdit);
      if (undo) undos.push(undo);
      if (list.element.contains(document.activeElement)) (boxes()[place] ?? boxes().at(-1))?.focus();
    });
  }

  function selectAll(checked) {
    for (const box of boxes()) box.checked = checked;
    showSelection();
  }

  function showSelection() {
    const count = selected().length;
    all.checked = count > 0 && count === boxes().length;
    all.indeterminate = count > 0 && !all.checked;
    tally.textContent = `${count} selected`;
    tools.hidden = !boxes().length;
  }

  function onKey(event) {
    const { key, target } = event;
    const isTyping = target.matches("select, input:not([type=checkbox])");
    if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
    const here = target.closest("li")?.querySelector("input");
    const chosen = selected().length ? selected() : [here].filter(Boolean);
    const move = (step) => boxes()[Math.max(0, boxes().indexOf(here) + step)]?.focus();
    const action = {
      j: () => move(1),
      arrowdown: () => move(1),
      k: () => move(-1),
      arrowup: () => move(-1),
      x: () => here?.click(),
      s: () => selectAll(!all.checked),
      a: () => event.repeat || settle("accept", chosen),
      r: () => event.repeat || settle("reject", chosen),
      u: () => event.repeat || exclusively(() => undos.pop()?.()),
    }[key.toLowerCase()];
    if (!action) return;
    event.preventDefault();
    action();
  }

  function row({ rule, their, our, score, evidence, adds }, place) {
    const box = html("input", {
      type: "checkbox",
      value: rule,
      "aria-label": `Select ${rule}`,
      "data-key": `select ${place}`,
    });
    const verdict = (text, attributes) =>
      actionButton(text, () => settle(text.toLowerCase(), [box]), {
        "aria-label": `${text} ${rule}`,
        "data-key": `${text} ${place}`,
        ...attributes,
      });
    const strength = html("meter", { value: score, "aria-label": "Score" });
    const gain = adds ? `Adds ${counted(adds, "object")}` : "Adds no objects at present";
    return html(
      "li",
      { class: "suggestion" },
      box,
      html(
        "div",
        {},
        ruleLine([html("span", { title: their.id }, nameOf(their))], {
          ...our,
          written: quote(our.id),
        }),
        html("div", { class: "placings" }, placing(alias, their), placing("Yours", our)),
        html("small", {}, evidence.map(capitalized).join(" ")),
        html("small", { class: "gain" }, strength, `${score.toFixed(2)} · ${gain}`),
      ),
      html("div", { class: "verdicts" }, verdict("Accept"), verdict("Reject", { class: "quiet" })),
    );
  }

  const all = html("input", { type: "checkbox", onchange: () => selectAll(all.checked) });
  const tally = html("span", { role: "status" });
  const size = html(
    "select",
    { "aria-label": "Suggestions on a page", onchange: () => list.resize(Number(size.value)) },
    PAGE_SIZES.map((count) => html("option", { value: count }, `${count} a page`)),
  );
  const tools = html(
    "div",
    { class: "bulk", hidden: true },
    html("label", {}, all, "Select page"),
    tally,
    actionButton("Accept selected", () => settle("accept", selected())),
    actionButton("Reject selected", () => settle("reject", selected())),
    size,
    html(
      "small",
      {},
      "Keys in this list: ",
      KEYS.map(([key, meaning]) => html("span", {}, html("kbd", {}, key), ` ${meaning} `)),
    ),
  );
  const list = ruleList({
    heading: "Suggestions",
    route: "suggest",
    size: PAGE_SIZES[0],
    alias,
    leaving,
    tools,
    onShown: showSelection,
    rows: (found) => found.suggestions.map(row),
    nothing: () =>
      empty(
        "Nothing to suggest",
        "Suggestions come from like names, from objects that you both describe, " +
          "and from their mappings of your terms.",
      ),
    explain: (error, retry) =>
      error instanceof NodeStopped
        ? failure(error, retry)
        : empty("Suggestions are not available", error.message),
  });
  list.element.addEventListener("keydown", onKey);
  list.element.addEventListener("change", showSelection);
  return list;
}

// Where a term stands and what it holds, which tell it from its namesakes.
function placing(owner, term) {
  const titles = term.samples.map(({ id, title }) => title || id).join("; ");
  return html(
    "div",
    {},
    html("small", {}, html("strong", {}, owner), " ", [...term.path, nameOf(term)].join(" › ")),
    html("small", { class: "samples" }, counted(term.objects, "object"), titles && `: ${titles}`),
  );
}
