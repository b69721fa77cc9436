// Text from a file reaches the page only through these, and so only as text.

/** @param {string} id */
export function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * An input, a list or a button.
 * @param {string} id
 */
export function control(id) {
  return /** @type {HTMLInputElement} */ (element(id));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 */
export function make(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @param {string} id @param {string[][]} rows Each is a term and what it says. */
export function setTerms(id, rows) {
  element(id).replaceChildren(...rows.map(([term, text]) =>
    make('div', {}, make('dt', {}, term), make('dd', {}, text))));
}

/** @param {string} id @param {string[][]} options Each is a value and its label. */
export function setOptions(id, options) {
  const list = document.createDocumentFragment();
  for (const [value, label] of options) list.append(make('option', { value }, label));
  element(id).replaceChildren(list);
  showControl(id, options.length > 1);
}

/** @param {string} id @param {boolean} shown */
export function showControl(id, shown) {
  /** @type {HTMLElement} */ (element(id).closest('label')).hidden = !shown;
}
