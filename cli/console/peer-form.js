// Naming a new peer.

import { get, post } from "./api.js";
import { fill, form, html, textField } from "./dom.js";
import { failure, notice, toast } from "./notices.js";

export function peerForm(onAdded) {
  const alias = textField({ required: true, placeholder: "what you will call it" });
  const invitation = textField({ required: true, placeholder: "ID, or ID@HOST:PORT" });
  const problem = html("div", {});

  async function add() {
    const name = alias.value.trim();
    const [written, address] = invitation.value.trim().split("@");
    const id = written.toLowerCase();
    try {
      // The node would let the alias move, and every rule that names it would follow.
      const { peers } = await get("status");
      if (peers.some((peer) => peer.alias === name && peer.id !== id)) {
        return fill(problem, notice("error", `Another peer is already called ${name}`));
      }
      await post("peer/add", { alias: name, id, address: address || null });
    } catch (error) {
      return fill(problem, failure(error));
    }
    element.reset();
    fill(problem);
    toast(`Added ${name}`);
    return onAdded();
  }

  const element = form(
    { class: "peer-form" },
    add,
    html("label", {}, "Alias", alias),
    html("label", {}, "Id or invitation", invitation),
    html("button", {}, "Add peer"),
  );
  return [element, problem];
}
