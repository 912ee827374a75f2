// The table of contents, and the link that skips it.
import { add, byId } from "./dom.js";

// The address holds the reader's view, so these links move the focus and leave the address alone.
function leadTo(link, target) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    target.tabIndex = -1;
    target.focus({ preventScroll: true });
    target.scrollIntoView();
  });
}

export function listContents() {
  const list = add(byId("contents"), "ol");
  for (const section of document.querySelectorAll("main > section[id]:not([hidden])")) {
    const heading = section.querySelector("h2, summary");
    if (!heading) continue;
    leadTo(add(add(list, "li"), "a", heading.textContent, { href: `#${section.id}` }), section);
  }
  leadTo(document.querySelector(".skip"), document.querySelector("main"));
}
