// Build a panel from its template, and fill its parts. Text only ever goes in as text.

/** Add a copy of a template to the page. Returns its parts by name. */
export function newPanel(template) {
  const panel = document.getElementById(template).content.cloneNode(true);
  const parts = [...panel.querySelectorAll("[data-part]")];
  document.getElementById("panels").append(panel);
  return Object.fromEntries(parts.map((part) => [part.dataset.part, part]));
}

export function withText(tag, text) {
  const element = document.createElement(tag);
  element.textContent = text;
  return element;
}

/** Set an element's text only if it differs, so that a reader can select it. */
export function setText(element, text) {
  if (element.textContent !== text) {
    element.textContent = text;
  }
}

export function setItems(list, texts) {
  if (list.textContent !== texts.join("")) {
    list.replaceChildren(...texts.map((text) => withText("li", text)));
  }
}

/** Show figures, each as [label, value, remark]. */
export function setFigures(list, figures) {
  if (list.textContent === figures.flat().join("")) {
    return;
  }
  const boxes = figures.map(([label, value, remark]) => {
    const box = document.createElement("div");
    const number = withText("dd", value);
    number.className = "value";
    box.dataset.figure = label;
    box.append(withText("dt", label), number, withText("dd", remark));
    return box;
  });
  list.replaceChildren(...boxes);
}

export const megahertz = (hertz) => String(Number((hertz / 1e6).toFixed(4)));
