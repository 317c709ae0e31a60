// State that outlasts a reload. sessionStorage belongs to one tab, so tabs stay apart.

function read(key) {
  try {
    return JSON.parse(sessionStorage.getItem(key));
  } catch {
    return null;
  }
}

export function store(name, defaults = {}) {
  const key = `firstwave ${document.baseURI} ${name}`;
  const state = { ...structuredClone(defaults), ...read(key) };
  function set(changes) {
    Object.assign(state, changes);
    try {
      sessionStorage.setItem(key, JSON.stringify(state));
    } catch {
      // Storage is full or switched off. The page works on, from memory.
    }
  }
  return { state, set };
}
