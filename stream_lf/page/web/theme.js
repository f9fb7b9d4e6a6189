// Light or dark: the system's choice, until the reader makes another.

function remembered(choice) {
  try {
    if (choice) localStorage.setItem("stream-lf-theme", choice);
    return localStorage.getItem("stream-lf-theme");
  } catch {
    return null; // A mail client's preview may have no storage.
  }
}

export function offerThemes(button) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  let choice = remembered();
  const other = () => ((choice ? choice === "dark" : system.matches) ? "light" : "dark");
  const apply = () => {
    if (choice) document.documentElement.dataset.theme = choice;
    button.textContent = other() === "dark" ? "Dark" : "Light";
  };
  button.addEventListener("click", () => {
    choice = other();
    remembered(choice);
    apply();
  });
  system.addEventListener("change", apply);
  button.hidden = false;
  apply();
}
