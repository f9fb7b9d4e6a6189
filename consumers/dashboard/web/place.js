// What is on show lives in the address, so that a link to it can be shared.

export function currentPlace() {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

export function queryOf(values) {
  return String(new URLSearchParams(Object.entries(values).filter(([, value]) => value)));
}

export function linkTo(changes) {
  return `#${queryOf({ ...currentPlace(), ...changes })}`;
}

// Without a step in the browser's history, so that Back still leads to the view before.
export function amendPlace(changes) {
  history.replaceState(null, "", linkTo(changes));
  dispatchEvent(new Event("hashchange"));
}
