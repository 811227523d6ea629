// Adding and removing a rule, with a way back.

import { post } from "./api.js";
import { actionButton } from "./dom.js";
import { toast } from "./notices.js";
import { capitalized } from "./words.js";

// `change` is "add" or "remove". `onEdit` brings the page up to date after an undo.
export async function editRule(change, rule, onEdit) {
  const { rules, added, removed } = await post(`rule/${change}`, { rule });
  const changed = added ?? removed;
  if (!changed) return toast("That mapping is already there.");
  const [done, opposite] = change === "add" ? ["Added", "remove"] : ["Removed", "add"];
  // If part of it was there before, undoing would take that part too.
  const undo = changed === rules.length && editButton("Undo", opposite, rule, onEdit);
  return toast(`${done} ${rule.trim()}`, undo);
}

export function editButton(text, change, rule, onEdit, attributes = {}) {
  const complain = (error) => toast(`${capitalized(error.message)}.`);
  const edit = () => editRule(change, rule, onEdit).then(onEdit, complain);
  return actionButton(text, edit, attributes);
}
