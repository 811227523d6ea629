// Building elements. Strings always become text nodes, so data can never turn into markup.

export function html(tag, attributes, ...children) {
  return furnished(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  return furnished(element, attributes, children);
}

export function button(text, onclick, attributes = {}) {
  return html("button", { type: "button", onclick, ...attributes }, text);
}

// While its action runs it ignores presses. `disabled` would take the focus away from it.
export function actionButton(text, action, attributes = {}) {
  const element = button(text, press, attributes);
  async function press() {
    if (element.hasAttribute("aria-disabled")) return;
    element.setAttribute("aria-disabled", "true");
    try {
      await action();
    } finally {
      element.removeAttribute("aria-disabled");
    }
  }
  return element;
}

export function form(attributes, submit, ...children) {
  function onsubmit(event) {
    event.preventDefault();
    submit();
  }
  return html("form", { ...attributes, onsubmit }, children);
}

export function textField(attributes) {
  const verbatim = { autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  return html("input", { type: "text", ...verbatim, ...attributes });
}

// Replaces the children. Focus that was inside moves to the new element with the same
// `data-key`, or else to the container, so that the keyboard never loses its place.
export function fill(container, ...children) {
  const focused = container.contains(document.activeElement) && document.activeElement;
  container.replaceChildren(...present(children));
  if (focused && !focusKey(container, focused.dataset.key)) {
    container.tabIndex = -1;
    container.focus({ preventScroll: true });
  }
}

export function focusKey(container, key) {
  const element = key && container.querySelector(`[data-key="${CSS.escape(key)}"]`);
  if (element) element.focus({ preventScroll: true });
  return Boolean(element);
}

function furnished(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (isPresent(value)) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

function present(children) {
  return children.flat(Infinity).filter(isPresent);
}

function isPresent(value) {
  return value !== false && value !== null && value !== undefined && value !== "";
}
