export const data = JSON.parse(document.getElementById("data").textContent);
export const words = data.words;
export const years = data.years;
export const areas = data.areas;
export const colours = data.colours;
