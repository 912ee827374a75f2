// Adds an element. Its text is never read as HTML.
export function make(tag, parent, text, className) {
  const node = parent.appendChild(document.createElement(tag));
  if (text) node.textContent = text;
  if (className) node.className = className;
  return node;
}
