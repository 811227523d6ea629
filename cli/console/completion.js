// A query field that completes the term under the caret, after the ARIA combobox pattern.

import { ApiError, get } from "./api.js";
import { fill, html, textField } from "./dom.js";
import { phraseAt, quote } from "./syntax.js";
import { nameOf, number } from "./words.js";

const OFFERED = 8;
const PAUSE_MS = 90; // of typing, before the node is asked

export class QueryField {
  #aliases;
  #list = html("ul", { id: "completions", role: "listbox", "aria-label": "Terms" });
  #more = html("p", {});
  #popup = html("div", { class: "completions", hidden: true }, this.#list, this.#more);
  #offers = [];
  #active = -1;
  #request = new AbortController();
  #timer;

  constructor(node, attributes) {
    this.#aliases = node.peers.map((peer) => peer.alias).filter(Boolean);
    this.input = textField({
      role: "combobox",
      "aria-autocomplete": "list",
      "aria-controls": "completions",
      "aria-expanded": "false",
      enterkeyhint: "search",
      oninput: () => this.#lookUpSoon(),
      onkeydown: (event) => this.#press(event),
      onblur: () => this.close(),
      ...attributes,
    });
    this.#popup.addEventListener("mousedown", (event) => event.preventDefault()); // keeps focus
    this.element = html("div", { class: "query-field" }, this.input, this.#popup);
  }

  set(text) {
    this.close();
    this.input.value = text;
  }

  close() {
    this.#cancel();
    this.#show([], 0);
  }

  #cancel() {
    clearTimeout(this.#timer);
    this.#request.abort();
  }

  #lookUpSoon() {
    this.#cancel();
    this.#activate(-1);
    this.#timer = setTimeout(() => this.#lookUp(), PAUSE_MS);
  }

  async #lookUp() {
    const phrase = phraseAt(this.input.value, this.input.selectionStart);
    if (!phrase) return this.close();
    const { words, alias } = phrase;
    if (alias !== undefined && !this.#aliases.includes(alias)) {
      const peers = this.#aliases.filter((known) => known.startsWith(alias));
      const offer = (peer) => ({ id: words, written: quote(words), peer });
      return this.#show(peers.slice(0, OFFERED).map(offer), peers.length);
    }
    const { signal } = (this.#request = new AbortController());
    const peer = alias ?? "";
    try {
      const found = await get("terms", { q: words, peer, limit: OFFERED }, signal);
      this.#show(
        found.terms.map((term) => ({ ...term, peer })),
        found.total,
      );
    } catch (error) {
      // The search itself will say what is wrong.
      if (error instanceof ApiError) this.close();
      else if (!signal.aborted) throw error;
    }
  }

  #show(offers, total) {
    const option = (offer, place) =>
      html(
        "li",
        { id: `completion-${place}`, role: "option", onclick: () => this.#accept(offer) },
        html("span", {}, nameOf(offer), offer.peer && `@${offer.peer}`),
        html("small", {}, offer.obsolete && "obsolete · ", offer.label && offer.id),
      );
    this.#offers = offers;
    fill(this.#list, offers.map(option));
    fill(this.#more, total > offers.length && `${number(total - offers.length)} more; keep typing`);
    this.#popup.hidden = !offers.length;
    this.input.setAttribute("aria-expanded", String(offers.length > 0));
    this.#activate(-1);
  }

  #activate(place) {
    this.#active = place;
    for (const [index, option] of [...this.#list.children].entries()) {
      option.setAttribute("aria-selected", String(index === place));
    }
    if (place < 0) this.input.removeAttribute("aria-activedescendant");
    else this.input.setAttribute("aria-activedescendant", `completion-${place}`);
  }

  #press(event) {
    const count = this.#offers.length;
    if (event.isComposing) return;
    if (event.key === "ArrowDown" && !count) this.#lookUpSoon();
    else if (event.key === "ArrowDown") this.#activate((this.#active + 1) % count);
    else if (event.key === "ArrowUp" && count)
      this.#activate((this.#active < 1 ? count : this.#active) - 1);
    else if (event.key === "Escape" && count) this.close();
    else if (event.key === "Enter" && this.#active >= 0) this.#accept(this.#offers[this.#active]);
    else return;
    event.preventDefault();
  }

  // The id goes in at once, as it is always right. The label reads better, and takes its
  // place if the node confirms that it means this term and no other.
  async #accept({ id, label, written, peer }) {
    const { input } = this;
    const phrase = phraseAt(input.value, input.selectionStart);
    this.close();
    if (!phrase) return;
    const suffix = peer && `@${peer}`;
    input.setRangeText(written + suffix, phrase.start, phrase.end, "end");
    if (!label || label === id) return;
    const withId = input.value;
    const { signal } = (this.#request = new AbortController());
    const meant = await get("terms", { term: label, peer, limit: 0 }, signal).catch(() => null);
    if (meant?.term.id === id && input.value === withId) {
      input.setRangeText(quote(label), phrase.start, phrase.start + written.length);
    }
  }
}
