"use strict";

const collator = new Intl.Collator("en", { numeric: true });

// Rows without a value stay last in both directions.
function sortKey(cell, numeric) {
  if (!numeric) return cell.textContent || null;
  const number = parseFloat(cell.dataset.value ?? cell.textContent);
  return Number.isNaN(number) ? null : number;
}

function sortRows(rows, heading) {
  const numeric = heading.classList.contains("number");
  const current = heading.getAttribute("aria-sort");
  const descending = current ? current === "ascending" : numeric && heading.cellIndex > 0;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
  const compare = numeric ? (a, b) => (a > b) - (a < b) : collator.compare;
  return rows
    .map((row) => [sortKey(row.cells[heading.cellIndex], numeric), row])
    .sort(([a], [b]) => {
      if (a === null || b === null) return (a === null) - (b === null);
      return descending ? compare(b, a) : compare(a, b);
    })
    .map(([, row]) => row);
}

function makeSearchable(section) {
  const body = section.querySelector("tbody");
  const rows = [...body.rows];
  const fold = (text) => text.normalize("NFKC").toLowerCase();
  // Numbers are searched only where there is nothing else, or "7" would match most rows.
  const texts = rows.map((row) => {
    const words = row.querySelectorAll("td:not(.number)");
    return fold([...(words.length ? words : row.cells)].map((td) => td.textContent).join("\n"));
  });

  const box = section.querySelector("input");
  box.addEventListener("input", () => {
    const words = fold(box.value).split(/\s+/).filter(Boolean);
    rows.forEach((row, index) => {
      row.hidden = !words.every((word) => texts[index].includes(word));
    });
    const found = rows.filter((row) => !row.hidden).length;
    section.querySelector("output").value = words.length ? `${found} of ${rows.length}` : "";
  });
  for (const heading of section.querySelectorAll("th")) {
    heading.addEventListener("click", () => body.append(...sortRows(rows, heading)));
  }
}

// Marks as near the disc whose `data-KIND` is `chosen`, its lines, and the discs at their ends.
function markNear(figure, lines, kind, chosen) {
  const near = new Set([chosen]);
  for (const line of figure.querySelectorAll(lines)) {
    const ends = [line.dataset.from, line.dataset.to];
    if (line.classList.toggle("near", ends.includes(chosen))) ends.forEach((end) => near.add(end));
  }
  for (const disc of figure.querySelectorAll(`.${kind}`)) {
    disc.classList.toggle("near", near.has(disc.dataset[kind]));
  }
}

function highlightLinks(drawing) {
  const show = (page) => {
    markNear(drawing, ".link", "page", page);
    drawing.classList.toggle("pointed", page !== undefined);
  };
  drawing.addEventListener("pointerover", ({ target }) => {
    show(target.closest(".page")?.dataset.page);
  });
  drawing.addEventListener("mouseleave", () => show(undefined));
}

function selectGroups(map) {
  // With no group selected, the whole map is seen, and the panel stays as it was.
  const select = (group) => {
    markNear(map, ".tie", "group", group);
    for (const disc of map.querySelectorAll(".group")) {
      disc.setAttribute("aria-pressed", disc.dataset.group === group);
    }
    map.classList.toggle("selected", group !== undefined);
    if (group === undefined) return;
    for (const panel of map.querySelectorAll(".panel")) panel.hidden = panel.dataset.group !== group;
  };
  const toggle = (disc) => {
    select(disc?.getAttribute("aria-pressed") === "false" ? disc.dataset.group : undefined);
  };

  map.addEventListener("click", ({ target }) => {
    const neighbour = target.closest("button")?.dataset.group;
    if (neighbour !== undefined) {
      select(neighbour);
      map.querySelector(".panel:not([hidden])").focus({ preventScroll: true });
    } else if (target.closest("figure")) {
      toggle(target.closest(".group"));
      if (map.matches(".selected")) reveal(map.querySelector(".panel:not([hidden]) dl"));
    }
  });
  map.addEventListener("keydown", (event) => {
    if (event.key === "Escape") select(undefined);
    if (event.target.matches(".group") && ["Enter", " "].includes(event.key)) {
      event.preventDefault();
      toggle(event.target);
    }
  });
  select(undefined);
}

// On a narrow screen the panel is below the map.
function reveal(element) {
  if (element.getBoundingClientRect().top > innerHeight) element.scrollIntoView({ block: "center" });
}

document.querySelectorAll(".map").forEach(selectGroups);
document.querySelectorAll(".searchable").forEach(makeSearchable);
document.querySelectorAll(".drawing .pages").forEach(highlightLinks);
