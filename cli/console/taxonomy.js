// One taxonomy, a level at a time, to search and to pick terms from.

import { ApiError, NodeStopped, get } from "./api.js";
import { button, html, textField } from "./dom.js";
import { command, empty, failure, notice } from "./notices.js";
import { fetchPage, pager } from "./pager.js";
import { amended, go, pageNumber } from "./places.js";
import { Region } from "./region.js";
import { capitalized, counted, nameOf, number } from "./words.js";

const PAGE = 50;
const PAUSE_MS = 150;
const CRUMBS = 3;

export class TaxonomyPane {
  #side;
  #alias;
  #picks;
  #finder;
  #listing;
  #shown = "";
  #timer;

  // `side` prefixes this pane's parameters in the address. `alias` is empty for our own terms.
  constructor({ side, alias, heading, colour, picks, leaving }) {
    this.#side = side;
    this.#alias = alias;
    this.#picks = picks;
    this.#listing = new Region(leaving, { class: "listing" });
    this.#finder = textField({
      type: "search",
      placeholder: "Find a term",
      "aria-label": "Find a term",
      oninput: () => this.#findSoon(),
    });
    leaving.addEventListener("abort", () => clearTimeout(this.#timer));
    this.element = html(
      "section",
      { class: `card pane ${colour}`, "aria-label": heading },
      html("header", {}, html("h2", { class: "peer-name" }, heading), this.#finder),
      this.#listing.element,
    );
  }

  show(given) {
    const [term, q, page] = ["term", "find", "page"].map(
      (name) => given[`${this.#side}-${name}`] ?? "",
    );
    const wanted = JSON.stringify([term, q, page]);
    if (wanted === this.#shown) return undefined;
    this.#shown = wanted;
    if (this.#finder.value.trim() !== q) this.#finder.value = q;
    return this.#listing.load(
      (signal) => this.#render(term, q, pageNumber(page), signal),
      (error, retry) => this.#refusal(error, retry),
    );
  }

  markPicks() {
    for (const input of this.element.querySelectorAll(".term input")) {
      input.checked = this.#picks.has(input.value);
    }
  }

  // Typing a search adds one entry to the history, not one for each letter.
  #findSoon() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      const [, searched] = JSON.parse(this.#shown);
      const address = this.#address({ find: this.#finder.value.trim(), page: "" });
      go(address, searched ? { replace: true } : {});
    }, PAUSE_MS);
  }

  #address(changes) {
    const entries = Object.entries(changes).map(([name, value]) => [
      `${this.#side}-${name}`,
      value,
    ]);
    return amended(Object.fromEntries(entries));
  }

  // The other pane may move after this link is made, so its address is renewed before use.
  #opener(term, attributes, ...content) {
    const address = () => this.#address({ term, find: "", page: "" });
    const renew = (event) => event.currentTarget.setAttribute("href", address());
    return html(
      "a",
      { href: address(), onclick: renew, onpointerdown: renew, ...attributes },
      content,
    );
  }

  async #render(term, q, page, signal) {
    const ask = (range) => get("terms", { peer: this.#alias, term, q, ...range }, signal);
    const found = await fetchPage(page, PAGE, ask);
    const turn = (wanted) => go(this.#address({ page: wanted }));
    const rows = [
      found.term && this.#row(found.term, "opened"),
      found.terms.map((listed) => this.#row(listed, found.term ? "beneath" : "")),
    ];
    return [
      q
        ? html("p", { class: "trail" }, `${counted(found.total, "term")} found`)
        : this.#trail(found),
      found.total || found.term
        ? html("ul", { class: "terms", onkeydown: moveBetweenRows }, rows)
        : this.#nothing(q),
      pager({
        name: `${this.#side} terms`,
        page: found.page,
        size: PAGE,
        total: found.total,
        turn,
      }),
    ];
  }

  #trail({ term, ancestors, total }) {
    if (!term) return html("p", { class: "trail" }, counted(total, "topmost term"));
    const crumbs = [
      this.#opener("", {}, "Top"),
      ancestors.length > CRUMBS && html("span", {}, "…"),
      ancestors.slice(-CRUMBS).map((above) => this.#opener(above.id, {}, nameOf(above))),
    ];
    return html("nav", { class: "trail", "aria-label": "Broader terms" }, crumbs);
  }

  #row(term, position) {
    const input = html("input", {
      type: "checkbox",
      value: term.id,
      checked: this.#picks.has(term.id),
      "data-key": position === "opened" ? `open ${term.id}` : `pick ${term.id}`,
      onchange: () => this.#picks.toggle(term),
    });
    const notes = [
      term.label && term.label !== term.id && term.id,
      term.tagged && counted(term.tagged, "object"),
      term.obsolete && "obsolete",
    ];
    const narrower = `${number(term.narrower)} narrower`;
    const opening = {
      "data-key": `open ${term.id}`,
      "aria-label": `${narrower} than ${nameOf(term)}`,
    };
    return html(
      "li",
      { class: `term ${position}` },
      html(
        "label",
        {},
        input,
        html("span", { dir: "auto" }, nameOf(term)),
        html("small", {}, notes.filter(Boolean).join(" · ")),
      ),
      term.narrower > 0 && position !== "opened" && this.#opener(term.id, opening, narrower),
    );
  }

  #nothing(q) {
    if (q) return empty("No term found", "Try fewer words, or part of a word.");
    if (this.#alias) return empty("No terms", `${this.#alias} has not loaded a taxonomy yet.`);
    return empty("No terms", "Load a taxonomy with ", command("import FILE"), ".");
  }

  #refusal(error, retry) {
    if (error instanceof NodeStopped || !(error instanceof ApiError)) return failure(error, retry);
    const reason = capitalized(
      error.message.replace(`${this.#alias}: `, "").replace(/^refused: /, ""),
    );
    if (!this.#alias || reason.startsWith("Unknown term")) {
      return notice(
        "error",
        reason,
        html("p", {}, this.#opener("", {}, "Go to the topmost terms")),
      );
    }
    return notice(
      "warning",
      `The terms of ${this.#alias} cannot be shown`,
      html("p", {}, `${reason}.`),
      html("p", {}, "If you know their names, you can still write a rule below."),
      button("Try again", retry, { "data-key": "retry" }),
    );
  }
}

// Arrows move through the list, and → opens a term. Tab then leaves the list in one step.
function moveBetweenRows(event) {
  const row = event.target.closest(".term");
  const list = event.currentTarget;
  const target = {
    ArrowDown: row?.nextElementSibling,
    ArrowUp: row?.previousElementSibling,
    Home: list.firstElementChild,
    End: list.lastElementChild,
  }[event.key];
  if (event.altKey || !row) return;
  if (event.key === "Tab") {
    for (const control of list.querySelectorAll("input, a"))
      control.tabIndex = row.contains(control) ? 0 : -1;
  } else if (event.key === "ArrowRight") {
    row.querySelector("a")?.focus();
    row.querySelector("a")?.click();
  } else if (target) {
    event.preventDefault();
    target.querySelector("input").focus();
  }
}
