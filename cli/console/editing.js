// Adding, removing and rejecting rules, with a way back.

import { post } from "./api.js";
import { actionButton } from "./dom.js";
import { toast } from "./notices.js";
import { capitalized, counted } from "./words.js";

const VERDICTS = {
  accept: ["accepted", "Added"],
  reject: ["rejected", "Rejected"],
  reopen: ["reopened", "No longer rejected:"],
};

// `change` is "add" or "remove". `onEdit` brings the page up to date after an undo.
export async function editRule(change, rule, onEdit, { isUndo = false } = {}) {
  // Taking back a slip is no verdict on the mapping.
  const given = isUndo && change === "remove" ? { rule, forget: true } : { rule };
  const { rules, added, removed, warnings = [] } = await post(`rule/${change}`, given);
  const changed = added ?? removed;
  if (!changed) return toast("That mapping is already there.");
  const [done, opposite] = change === "add" ? ["Added", "remove"] : ["Removed", "add"];
  // If part of it was there before, undoing would take that part too.
  const revert = () => editRule(opposite, rule, onEdit, { isUndo: true }).then(onEdit, complain);
  const undo = changed === rules.length && actionButton("Undo", revert);
  return toast([`${done} ${rule.trim()}`, ...warnings].join(". Note: "), undo);
}

export function editButton(text, change, rule, onEdit, attributes = {}) {
  const edit = () => editRule(change, rule, onEdit).then(onEdit, complain);
  return actionButton(text, edit, attributes);
}

// `verdict` is "accept", "reject" or "reopen". Returns a function that undoes it, if there is one.
export async function decide(verdict, rules, onEdit) {
  const [done, said] = VERDICTS[verdict];
  let changed;
  try {
    changed = (await post("mappings/decide", { [verdict]: rules }))[done];
  } catch (error) {
    return complain(error);
  }
  // The key and the button share it, and a second use would undo some later decision.
  let undone;
  const opposite = verdict === "reopen" ? "reject" : "reopen";
  const undo = () =>
    (undone ??= post("mappings/decide", { [opposite]: changed })
      .then(() => toast("Undone"))
      .then(onEdit, complain));
  const what = changed.length === 1 ? changed[0] : counted(changed.length, "mapping");
  toast(`${said} ${what}`, changed.length > 0 && actionButton("Undo", undo));
  await onEdit();
  return undo;
}

function complain(error) {
  toast(`${capitalized(error.message)}.`);
}
