// Only one page of findings is ever in the document. Rows hold indexes into `texts`, since most texts repeat.
const PAGE = 200;
const RULE = 1;
const { texts, rows } = JSON.parse(document.getElementById("data").textContent);
const [search, rule, shown, back, forward] = ["search", "rule", "shown", "back", "forward"]
  .map((id) => document.getElementById(id));
const table = document.getElementById("findings-table");
const headings = [...table.tHead.rows[0].cells];
let plainTexts, matches, first;

function draw() {
  const page = matches.slice(first, first + PAGE);
  table.tBodies[0].replaceChildren();
  for (const row of page) {
    const element = table.tBodies[0].insertRow();
    row.forEach((index, column) => {
      const cell = element.insertCell();
      cell.textContent = texts[index];
      cell.className = column === 0 && texts[index] === "error" ? "tag alert" : headings[column].className;
    });
  }
  shown.value = page.length
    ? `${written(first + 1)} to ${written(first + page.length)} of ${written(matches.length)}`
    : "No finding matches";
  back.disabled = first === 0;
  forward.disabled = first + PAGE >= matches.length;
}

function filter() {
  const holders = wordsOf(search.value).map((word) => {
    plainTexts ??= texts.map(plain);
    return plainTexts.map((text) => text.includes(word));
  });
  matches = rows.filter((row) => (!rule.value || texts[row[RULE]] === rule.value)
    && holders.every((holds) => row.some((index) => holds[index])));
  first = 0;
  draw();
}

function followLink() {
  const linked = [...rule.options].find((option) => `#${encodeURIComponent(option.value)}` === location.hash);
  if (linked) rule.value = linked.value;
  filter();
}

search.addEventListener("input", filter);
rule.addEventListener("change", filter);
back.addEventListener("click", () => { first -= PAGE; draw(); });
forward.addEventListener("click", () => { first += PAGE; draw(); });
addEventListener("hashchange", followLink);
addEventListener("pageshow", followLink);
