// A part of the page that is loaded from the node. Only its newest request counts.

import { fill, html } from "./dom.js";
import { failure } from "./notices.js";

export class Region {
  #leaving;
  #request = new AbortController();

  // `leaving` is aborted when the view closes, which also stops the node's work.
  constructor(leaving, attributes = {}) {
    this.element = html("div", attributes);
    this.element.classList.add("region");
    this.#leaving = leaving;
    leaving.addEventListener("abort", () => this.#request.abort());
  }

  // The old content stays until the new is ready, so that nothing flickers.
  async load(render, explain = failure) {
    if (this.#leaving.aborted) return;
    this.#request.abort();
    const { signal } = (this.#request = new AbortController());
    this.element.setAttribute("aria-busy", "true");
    let content;
    try {
      content = await render(signal);
    } catch (error) {
      if (!signal.aborted) content = explain(error, () => this.load(render, explain));
    }
    if (signal.aborted) return;
    this.element.removeAttribute("aria-busy");
    fill(this.element, content);
  }
}
