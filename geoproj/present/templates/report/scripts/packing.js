// Reads the blocks of figures that report/packing.py writes.
const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const MORE = 32;
const VALUES = Object.fromEntries([...DIGITS].map((digit, value) => [digit, value]));

function unpack({ text, decimals }) {
  const figures = [];
  let [units, number, weight] = [0, 0, 1];
  for (const letter of text) {
    const digit = VALUES[letter];
    number += (digit % MORE) * weight;
    weight *= MORE;
    if (digit >= MORE) continue;
    units += number % 2 ? (number - 1) / 2 : -number / 2;
    figures.push(number === 0 ? null : units / 10 ** decimals);
    [number, weight] = [0, 1];
  }
  return figures;
}

// One row of a block whose rows have this length. A block is unpacked when first needed.
export function rowOf(block, row, length) {
  block.figures ??= unpack(block);
  return block.figures.slice(row * length, (row + 1) * length);
}
