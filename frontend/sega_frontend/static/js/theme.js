/** Light and dark: the system's choice, until the user makes one. */

import { icon } from "./ui/icons.js";

const systemDark = matchMedia("(prefers-color-scheme: dark)");
const root = document.documentElement;

function isDark() {
  return root.dataset.theme ? root.dataset.theme === "dark" : systemDark.matches;
}

/** Each change is announced as a `themechange` event on the window. @param {HTMLElement} toggle */
export function startTheme(toggle) {
  function announce() {
    toggle.replaceChildren(icon(isDark() ? "sun" : "moon"));
    toggle.title = toggle.ariaLabel = `Switch to the ${isDark() ? "light" : "dark"} theme`;
    dispatchEvent(new Event("themechange"));
  }
  toggle.addEventListener("click", () => {
    root.dataset.theme = isDark() ? "light" : "dark";
    announce();
    try {
      localStorage.setItem("sega-theme", root.dataset.theme);
    } catch {
      // Storage is blocked: the choice lasts until the page is closed.
    }
  });
  systemDark.addEventListener("change", announce);
  announce();
}
