// Finds places by what a reader types, however the table spells their names.

// Letters that Unicode does not take apart into a plain letter and an accent.
const PLAIN = {
  æ: "ae", œ: "oe", ø: "o", ß: "ss", ł: "l", đ: "d", ð: "d", þ: "th", ŋ: "n", ŧ: "t", ħ: "h",
  ı: "i",
};
// How the same letters are written out on a keyboard that lacks them.
const WRITTEN_OUT = { ø: "oe", ö: "oe", ä: "ae", ü: "ue", å: "aa" };
const ARTICLES = new Set("el la los las lo l els les es sa ses s a o as os le the".split(" "));
const BETWEEN_LANGUAGES = /\/|\s[-–]\s/;

const lowered = (text) => text.normalize("NFC").toLowerCase().trim();
const swapped = (text, letters) => text.replace(/./gu, (letter) => letters[letter] ?? letter);
const withoutZeros = (code) => code.replace(/^0+(?=\d)/, "");

function wordsOf(text) {
  const plain = swapped(lowered(text).normalize("NFKD").replace(/\p{M}/gu, ""), PLAIN);
  return plain.match(/[\p{L}\p{N}]+/gu) ?? [];
}

// "Astillero, El", "Astillero (El)" and "El Astillero" all come to "astillero".
function withoutArticles(words) {
  const isAtAnEnd = (at) => at === 0 || at === words.length - 1;
  const kept = words.filter((word, at) => !(isAtAnEnd(at) && ARTICLES.has(word)));
  return kept.length ? kept : words;
}

const articleFirst = (words) =>
  ARTICLES.has(words.at(-1)) ? [words.at(-1), ...words.slice(0, -1)] : words;

function spellingsOf({ name, code }, parentName) {
  const names = new Set([name, ...name.split(BETWEEN_LANGUAGES)].map(lowered));
  const spelt = [...names].flatMap((each) => [each, swapped(each, WRITTEN_OUT)]);
  const forms = [...new Set(spelt)].map(wordsOf);
  return {
    asTyped: [lowered(code), lowered(`${name} (${code})`)],
    names: [...names],
    code: withoutZeros(lowered(code)),
    full: forms.map((words) => articleFirst(words).join("")),
    bare: forms.map((words) => withoutArticles(words).join("")),
    words: [...forms.flat(), ...wordsOf(code)],
    parentWords: wordsOf(parentName),
  };
}

// The ways to match, from the surest to the loosest.
function testsFor(text) {
  const typed = lowered(text);
  const words = wordsOf(text);
  const needed = withoutArticles(words);
  const [full, bare] = [articleFirst(words).join(""), needed.join("")];
  const begins = (among) => (word) => among.some((each) => each.startsWith(word));
  const ifWords = (test) => (place) => words.length > 0 && test(place);
  return [
    (place) => place.asTyped.includes(typed),
    (place) => place.names.includes(typed),
    ifWords((place) => place.full.includes(full)),
    ifWords((place) => place.bare.includes(bare) || place.code === withoutZeros(typed)),
    (place) => begins(place.names)(typed),
    ifWords((place) => begins([...place.full, ...place.bare])(words.join(""))),
    ifWords((place) => needed.every(begins(place.words))),
    // "Mieres Girona" tells one Mieres from the other.
    ifWords(
      (place) =>
        begins(place.words)(needed[0]) &&
        needed.every(begins([...place.words, ...place.parentWords])),
    ),
  ];
}

// Gives a function from a text to its matches, {place, rank}, the best first.
// Those that match equally well keep the order of `places`.
export function finderOf(places, parentNameOf) {
  const spellings = places.map((place) => spellingsOf(place, parentNameOf(place)));
  return (text) => {
    const tests = testsFor(text);
    return places
      .map((place, at) => ({ place, rank: tests.findIndex((test) => test(spellings[at])) }))
      .filter(({ rank }) => rank >= 0)
      .sort((one, other) => one.rank - other.rank);
  };
}
