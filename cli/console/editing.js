// Adding and removing a rule, with a way back.

import { post } from "./api.js";
import { actionButton } from "./dom.js";
import { toast } from "./notices.js";
import { capitalized } from "./words.js";

// `change` is "add" or "remove". `onEdit` brings the page up to date.
export async function editRule(change, rule, onEdit) {
  const { rules, added, removed } = await post(`rule/${change}`, { rule });
  const changed = added ?? removed;
  const isAdding = change === "add";
  await onEdit();
  if (!changed) return toast("That mapping is already there.");
  // If part of it was there before, undoing would take that part too.
  const undo =
    changed === rules.length && editButton("Undo", isAdding ? "remove" : "add", rule, onEdit);
  return toast(`${isAdding ? "Added" : "Removed"} ${rule.trim()}`, undo);
}

export function editButton(text, change, rule, onEdit, attributes = {}) {
  const complain = (error) => toast(`${capitalized(error.message)}.`);
  return actionButton(text, () => editRule(change, rule, onEdit).catch(complain), attributes);
}
