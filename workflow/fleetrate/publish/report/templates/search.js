// Every word must occur, whatever its letter case and accents.
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const wordsOf = (query) => plain(query).split(/\s+/).filter(Boolean);
const written = (number) => number.toLocaleString("en");
