export const data = JSON.parse(document.getElementById("data").textContent);
export const words = data.words;
export const years = data.years;
export const phrases = data.phrases;

// Fills a phrase's {parts} in one pass, so that braces or dollars in a name stay as typed.
export const fill = (phrase, parts) => phrase.replace(/\{(\w+)\}/g, (_, name) => parts[name]);
