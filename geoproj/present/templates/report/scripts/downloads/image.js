// A chart as a PNG that stands alone, with its title, key, notes and source.
import { credits, save } from "./save.js";

// The picture's layout, in points. Each is drawn as two pixels.
const [WIDTH, PADDING, PIXELS] = [720, 24, 2];
const INNER = WIDTH - 2 * PADDING;
const LABEL_SIZE = 13;
const FONT = "system-ui, sans-serif";
const PAINT = ["fill", "stroke", "font-family"];

const colourOf = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

// A picture sees none of the page's styles, so its copy of the chart carries them.
async function pictureOf(svg, width, height) {
  const copy = svg.cloneNode(true);
  const copies = copy.querySelectorAll("*");
  svg.querySelectorAll("*").forEach((node, at) => {
    const style = getComputedStyle(node);
    for (const name of PAINT) copies[at].style.setProperty(name, style.getPropertyValue(name));
  });
  copy.querySelector(".cursor")?.remove();
  copy.style.fontSize = `${(LABEL_SIZE * svg.viewBox.baseVal.width) / width}px`;
  copy.removeAttribute("aria-label");
  copy.setAttribute("width", width * PIXELS);
  copy.setAttribute("height", height * PIXELS);
  const picture = new Image();
  const text = new XMLSerializer().serializeToString(copy);
  picture.src = `data:image/svg+xml,${encodeURIComponent(text)}`;
  await picture.decode();
  return picture;
}

// Writes from `top` down, in as many lines as it takes, and gives the place below them.
function write(pen, text, top, { size, colour, weight = 400 }) {
  pen.font = `${weight} ${size}px ${FONT}`;
  pen.fillStyle = colourOf(colour);
  const lines = [];
  for (const word of text.split(" ")) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && pen.measureText(longer).width <= INNER) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  lines.forEach((line, at) => pen.fillText(line, PADDING, top + size * (1 + 1.35 * at), INNER));
  return top + 1.35 * size * lines.length + 4;
}

function writeLegend(pen, entries, top) {
  const [swatch, gap, lineHeight] = [26, 18, 22];
  pen.font = `14px ${FONT}`;
  let [x, y] = [0, top + 16];
  for (const { label, colour, mark } of entries) {
    const width = swatch + pen.measureText(label).width;
    if (x && x + width > INNER) [x, y] = [0, y + lineHeight];
    const thickness = mark === "line" ? 3 : 12;
    pen.fillStyle = colourOf(colour);
    pen.fillRect(PADDING + x, y - 5 - thickness / 2, swatch - 6, thickness);
    pen.fillStyle = colourOf("ink");
    pen.fillText(label, PADDING + x + swatch, y, INNER - swatch);
    x += width + gap;
  }
  return y + 14;
}

export async function saveImage(svg, { name, subtitle, legend, notes }) {
  const chartHeight = (INNER * svg.viewBox.baseVal.height) / svg.viewBox.baseVal.width;
  const picture = await pictureOf(svg, INNER, chartHeight);
  const canvas = document.createElement("canvas");
  const pen = canvas.getContext("2d");

  function paint() {
    let top = write(pen, name, PADDING, { size: 22, colour: "heading", weight: 700 });
    top = write(pen, subtitle, top, { size: 15, colour: "faint" }) + 8;
    pen.drawImage(picture, PADDING, top, INNER, chartHeight);
    top = writeLegend(pen, legend, top + chartHeight + 8);
    for (const text of [...notes, credits()]) {
      top = write(pen, text, top, { size: 13, colour: "faint" });
    }
    return top + PADDING;
  }

  // The first painting only finds the height.
  [canvas.width, canvas.height] = [WIDTH * PIXELS, Math.ceil(paint()) * PIXELS];
  pen.fillStyle = colourOf("paper");
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.scale(PIXELS, PIXELS);
  paint();
  save(await new Promise((done) => canvas.toBlob(done)), name, "png");
}
