/** An element of page.html. */
export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

/** Fills `parent` from a template of page.html. Returns the function that finds its parts by their class. */
export function fill(
  parent: Element,
  template: string,
): <Kind extends HTMLElement>(className: string) => Kind {
  parent.append(byId<HTMLTemplateElement>(`${template}-template`).content.cloneNode(true));
  return <Kind extends HTMLElement>(className: string) => parent.querySelector(`.${className}`) as Kind;
}

/** Firefox before 119 has no `ariaPressed` and its like. */
export function setAria(element: Element, name: string, value: string | boolean): void {
  if (element.getAttribute(`aria-${name}`) !== String(value))
    element.setAttribute(`aria-${name}`, String(value));
}
