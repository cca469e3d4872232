// Runs before the first paint, so that a chosen theme does not flash the other one.
try {
  const saved = localStorage.getItem("sega-theme");
  if (saved) document.documentElement.dataset.theme = saved;
} catch {
  // Storage is blocked: the system's theme applies.
}
