// A framed page may be denied storage. It then keeps its choices until it is closed.

const unsaved = new Map<string, string>();

function keyOf(name: string): string {
  return `station ${location.pathname.replace(/\/$/, "")} ${name}`;
}

export function recall(name: string): string {
  try {
    return unsaved.get(name) ?? localStorage.getItem(keyOf(name)) ?? "";
  } catch {
    return "";
  }
}

export function store(name: string, value: string): void {
  try {
    localStorage.setItem(keyOf(name), value);
  } catch {
    unsaved.set(name, value);
  }
}

/** What follows the link's #, which reaches no server and no log. */
export function fromLink(name: string): string {
  return new URLSearchParams(location.hash.slice(1)).get(name) ?? "";
}

/** The user's own choice, else the link's. */
export function preference(name: "name" | "latch" | "theme"): string {
  return recall(name) || fromLink(name);
}
